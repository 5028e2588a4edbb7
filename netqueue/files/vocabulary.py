"""The fields of a table, the headers by which people know them, and what each measures."""

# In the order in which they are written. Case, spaces and punctuation do not count.
SYNONYMS = {
    "station": "station name, stations, workstation, work center, work centre, machine, "
    "machine name, resource, node",
    "operation": "name, stage, step, process, process step",
    "sequence": "",
    "product": "",
    "kind": "row type",
    "class": "job class",
    "servers": "server, machines, number of servers, number of machines, no of servers, "
    "no of machines, num servers, num machines, n servers, server count, machine count, "
    "parallel servers, parallel machines",
    "mean": "time, mean time, average time, service time, mean service time, service mean, "
    "process time, mean process time, processing time, mean processing time, cycle time, "
    "mean cycle time, natural time, average, avg, ept",
    "rate": "service rate, process rate, processing rate, production rate, speed, mu",
    "scv": "c2, cv2, squared cv, cv squared, service scv, squared coefficient of variation",
    "cv": "service cv, coefficient of variation",
    "std": "sd, stdev, std dev, sigma, standard deviation, service std",
    "distribution": "dist",
    "low": "min, minimum",
    "mode": "most likely",
    "high": "max, maximum",
    "samples": "",
    "initial": "",
    "generator": "",
    "d0": "",
    "d1": "",
    "buffer": "buffers, buffer size, buffer capacity, buffer places, input buffer, "
    "waiting places, queue size, queue capacity",
    "buffer_after": "",
    "batch": "",
    "batch_minimum": "",
    "parts_per_cycle": "",
    "mix": "",
    "assembly": "is assembly",
    "discipline": "queue discipline",
    "scrap": "scrap rate, scrap fraction",
    "yield": "",
    "rework": "rework rate, rework fraction",
    "failure_mode": "failure, failure type, stop, stop type, stop reason, type of stop, fault, "
    "fault type, downtime reason",
    "mttf": "mean time to failure, mtbf, mean time between failures",
    "mttr": "mean time to repair, repair time",
    "availability": "",
    "downtime": "",
    "repair_scv": "",
    "repair_cv": "",
    "clock": "failure clock",
    "crew": "",
    "crew_size": "",
    "setup_time": "setup, setup mean, mean setup time, changeover, changeover time",
    "setup_scv": "",
    "setup_cv": "",
    "setup_every": "jobs between setups, jobs per setup",
    "setup_crew": "",
    "lot_size": "",
    "demand": "",
    "population": "",
    "arrival_rate": "",
    "arrival_mean": "interarrival, interarrival time, mean interarrival time",
    "arrival_scv": "interarrival scv",
    "arrival_cv": "interarrival cv",
    "next": "to, next station, next stage, next step, next machine, successor, goes to, "
    "destination, downstream, routing, route",
    "probability": "prob, routing probability",
    "next_buffer": "route buffer, part buffer",
    "unit": "",
    "netqueue_format": "",
}
# These give way to a header above that stands for the same field.
PLANT_WORDS = {
    "station": "stn, machine/station, station/machine, "
    "work centres, work centers, work centre name, work center name, wc, work cell, "
    "cell, equipment, asset, m/c, machine id, machine no, machine number, machine group, "
    "machine type, station id, station no, maschine, anlage, arbeitsplatz, arbeitsstation",
    "operation": "work content, oper, opn, wc description, work centre description, "
    "op, operations, operation name, process name, step name, task, activity, "
    "description, operation description, op description, arbeitsgang, vorgang, prozess, "
    "prozessschritt, bezeichnung",
    "sequence": "seq, seq no, sequence no, sequence number, step no, step number, step nr, op no, "
    "op nr, op number, op seq, operation no, operation number, no, nr, s no, sl no, sr no, pos, "
    "position, order, schritt, folge, reihenfolge, avo, lfd nr, vorgangsnummer",
    "product": "products, product name, product family, family, part, part no, part number, "
    "part name, p/n, item, item no, item number, sku, model, article, material, job type, "
    "job, produkt, artikel, artikelnummer, teil",
    "servers": "of machines, of servers, of stations, machines in parallel, parallel, "
    "parallel stations, no of m/c, m/cs, machine qty, "
    "qty machines, qty of machines, machine quantity, no of stations, number of stations, "
    "maschinen, anzahl maschinen, maschinenanzahl",
    "mean": "ct, c/t, cycle, run, run time, operation time, op time, std time, std cycle time, "
    "station time, unit time, piece time, duration, typical, taktzeit, zykluszeit, "
    "bearbeitungszeit, prozesszeit, stückzeit, zeit, dauer, te, mittel, mittelwert",
    "rate": "run rate, machine rate, machine speed, line speed, output rate, leistung",
    "cv": "variability, variationskoeffizient",
    "std": "st dev, std deviation, standardabweichung, stdabw",
    "low": "fastest, shortest, best, best case",
    "high": "slowest, longest, worst, worst case",
    "buffer": "buffer before, buffer in front, buffer ahead, buffer in, in buffer, "
    "upstream buffer, buffer upstream, infeed buffer, queue, queue limit, queue before, wip limit, "
    "wip before, max wip, puffer, puffer davor, puffer vor, puffergröße, pufferplätze",
    "buffer_after": "buffer behind, buffer out, out buffer, output buffer, downstream buffer, "
    "buffer downstream, outfeed buffer, buffer to next, buffer to next station, queue after, "
    "buffer after station, buffer size after, buffer capacity after, wip after, "
    "accumulation after, puffer danach, puffer nach, puffer dahinter",
    "batch": "batch size, load size, oven load, parts per load, parts per batch, batch capacity, "
    "chargengröße",
    "batch_minimum": "minimum batch, min batch, minimum load, min load",
    "parts_per_cycle": "pcs per cycle, pieces per cycle, units per cycle, cavities, parts per shot",
    "scrap": "reject, rejects, reject rate, defect rate, defects, ausschuss, ausschussquote",
    "yield": "first pass yield, fpy, ausbeute",
    "rework": "nacharbeit",
    "mttf": "breakdown every, fails every, stops every, stop every, "
    "time between failures, working time between failures, time to failure, "
    "time between breakdowns, time between stops, failure rate",
    "mttr": "mean downtime, avg downtime, average downtime, down for, stop duration, stop length, "
    "time to repair, repair, mdt, reparaturzeit, stördauer",
    "availability": "avail, uptime, technical availability, machine availability, machine uptime, "
    "verfügbarkeit, technische verfügbarkeit",
    "crew": "repair crew, repaired by, crew name",
    "crew_size": "members",
    "setup_time": "co, c/o, c/o time, rüstzeit, rüsten, tr",
    "setup_every": "changeover every, c/o every, parts between changeovers, parts between setups, "
    "jobs between changeovers, parts per changeover, parts per setup, run length",
    "lot_size": "lot, lot qty, order size, order quantity, order qty, batch qty, losgröße",
    "demand": "demand rate, customer demand, volume, orders, sales, forecast, bedarf, nachfrage",
    "population": "conwip, jobs in the loop",
    "arrival_rate": "arrivals",
    "arrival_mean": "time between arrivals, time between orders, order interval, release interval",
    "arrival_scv": "demand scv",
    "arrival_cv": "demand cv",
    "next": "feeds, feeds into, next operation, next op, next process, nachfolger",
    "unit": "units, time unit, time units, uom, einheit, zeiteinheit",
}
# These are taken only for want of anything better, and with a warning.
GUESSES = {
    "servers": "qty, quantity, count, number, headcount, anzahl",
    "mttf": "breakdowns, failures, stops",
    "mean": "takt, takt time, machine time, total ct, total cycle time, total time",
    "rate": "capacity, output, throughput, kapazität, ausbringung",
}

FAILURE_FIELDS: tuple[str, ...] = ("failure_mode", "mttf", "mttr", "availability", "downtime")
FAILURE_FIELDS += ("repair_scv", "repair_cv", "clock", "crew")
PROCESS_TIMES = ("mean", "rate", "low", "mode", "high", "samples")
RATES = ("rate", "arrival_rate", "demand")
TIMED = {*PROCESS_TIMES, *RATES, "std", "mttf", "mttr", "setup_time", "arrival_mean"}
INVERTIBLE = {*RATES, "mean", "mttf", "arrival_mean"}  # these take a time or a rate
SHARES = {"scrap", "rework", "yield", "availability", "downtime", "probability"}
SHARES |= {
    prefix + name for prefix in ("", "repair_", "setup_", "arrival_") for name in ("cv", "scv")
}
COUNTS = {"servers", "buffer", "buffer_after", "next_buffer", "batch", "batch_minimum", "crew_size"}
COUNTS |= {"parts_per_cycle", "setup_every", "lot_size", "population", "netqueue_format"}


def plain_field(field: str) -> str:
    """The field without the label of its failure mode, which a key such as "mttf:jam" has."""
    return field.partition(":")[0]
