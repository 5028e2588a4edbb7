"""Estimates a model from a log of jobs, stations and timestamps.

`reading` turns the rows into visits, `working_time` takes out the closed hours, `estimation`
makes a model of them, and `agreement` holds that model against the log.
"""

from collections.abc import Mapping

from netqueue.errors import ModelError
from netqueue.logs import agreement, caveats
from netqueue.logs.dates import ORDERS
from netqueue.logs.estimation import Choices, estimate
from netqueue.logs.fit import LogFit, comparison, reasons
from netqueue.logs.reading import OTHER_EVENT, read_log
from netqueue.logs.tables import Log
from netqueue.logs.visits import link_visits
from netqueue.logs.working_time import working_time
from netqueue.model.arguments import as_number, require
from netqueue.model.messages import shown, suggestion
from netqueue.model.units import SECONDS, spelt_out


class _Default(str):
    """A default that can be told from the same word given on purpose."""


DEFAULT_UNIT = _Default("minutes")


def fit_log(
    log: Log,
    *,
    columns: Mapping[str, str] | None = None,
    servers: Mapping[str, int] | None = None,
    buffers: Mapping[str, int] | None = None,
    time_unit: str = DEFAULT_UNIT,
    date_order: str | None = None,
    working_hours: str | None = None,
    max_gap: float | None = None,
    recorded_times: bool = False,
    delays: bool | None = None,
    products: bool | None = None,
) -> LogFit:
    """Estimate a model from a log (CSV, xlsx, XES or a DataFrame), and compare it with the log.

    A row holds a job, a station and the end of the work, and where known its start, the job's
    arrival, its departure and its product. `columns` names the header of a role that is not
    recognised. `servers` and `buffers` give known sizes by station; the rest are read from the log.

    Dates become times in `time_unit`, which also names the unit of plain numbers if it is given.
    `date_order` is "dmy", "mdy" or "ymd" where the dates leave it open. Only `working_hours`
    count, such as "Mon-Fri 06:00-22:00" or "always"; by default they are found from the log.
    Stretches longer than `max_gap` without any timestamp are cut out.

    With `recorded_times` a process time is just end minus start, and not the effective time.
    `delays` takes recorded times too, and models the waiting beside free servers as pure delays.
    `products` gives each product its own routing and times, in place of routes with
    probabilities. By default the log decides on both.
    """
    asked = None if time_unit is DEFAULT_UNIT else _plural_unit(time_unit)
    require(isinstance(working_hours, str | None), "working_hours", working_hours, "text")
    for name, choice in (("delays", delays), ("products", products)):
        require(isinstance(choice, bool | None), name, choice, "True, False or None")
    _check_options(date_order, max_gap, columns=columns, servers=servers, buffers=buffers)
    reading = read_log(log, columns or {}, date_order, asked)
    set_aside = dict(sorted(reading.set_aside.items()))
    others = sum(reason == OTHER_EVENT for reason in set_aside.values())  # such as suspend
    if reading.frame.empty or len(set_aside) - others > (reading.rows - others) / 2:
        advice = "Check the columns, and that times read like 2024-03-31 14:05:00 or 12.5."
        details = [*reading.unreadable, *reasons(set_aside)]
        raise ModelError("\n".join([f"Most rows of the log are unusable. {advice}", *details]))
    if working_hours is None and max_gap is not None:
        working_hours = "always"
    working = working_time(reading, working_hours)
    visits = link_visits(reading, working, max_gap)
    if not visits.end.max():
        raise ModelError("No time passes in the log. Check its time columns, and max_gap if given.")

    choices = Choices(servers or {}, buffers or {}, recorded_times, delays, products)
    found = estimate(visits, choices, reading.products, reading.timeline.unit)
    network, observed = found.network, agreement.observe(visits)
    prediction = agreement.predict(network, visits)
    warnings = [
        *reading.notes,
        *reading.unreadable,
        *(working.notes if working else ()),
        *found.notes,
    ]
    warnings += caveats.about_silences(visits, reading.timeline.unit)
    warnings += caveats.about_the_visits(visits)
    warnings += caveats.about_the_stations(found.stations, visits.tick)
    parts, calendar = [], agreement.calendar_lead_time(reading)
    far = agreement.disagreement(observed, prediction)
    if far or any(station.delay for station in found.stations.values()):
        warnings += agreement.causes(visits, observed)
        parts = agreement.lead_time_parts(visits, found.waits, calendar) if found.waits else []
    if prediction.refusal:
        warnings.append(f"The fitted model cannot be solved as it is. {prediction.refusal}")
    if far:
        warnings.append(far)
        network = network._changed(warnings=[far])
    return LogFit(
        network=network,
        time_unit=reading.timeline.unit,
        working_hours=str(working.hours) if working else None,
        rows=reading.rows,
        stations=found.stations,
        routes=found.routes,
        sources=found.sources,
        set_aside=set_aside,
        warnings=tuple(warnings),
        products=found.products,
        observed=observed,
        predicted=prediction.whole,
        _comparison=comparison(observed, prediction, parts, calendar),
    )


def _plural_unit(time_unit: object) -> str:
    if (unit := str(spelt_out(time_unit))) not in SECONDS:
        hint = suggestion(time_unit, SECONDS, "choices")
        raise ModelError(f"time_unit is {shown(time_unit)}. {hint}")
    return unit


def _check_options(date_order: object, max_gap: object, **mappings: object) -> None:
    if date_order not in (None, *ORDERS):
        hint = suggestion(date_order, ORDERS, "choices")
        raise ModelError(f"date_order is {shown(date_order)}. {hint}")
    require(max_gap is None or as_number(max_gap) > 0, "max_gap", max_gap, "a positive time")
    for name, value in mappings.items():
        require(isinstance(value, Mapping | None), name, value, "a dict by name")
