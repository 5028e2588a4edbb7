"""The error with breakdowns: `solve` against a simulation that plays them.

python -m tests.benchmarks.breakdowns

It writes its table into the manual.
"""

import netqueue as nq
from netqueue.results.tables import Table
from tests.benchmarks.page import write_table

# The natural time has mean 1. Each machine: its SCV, the MTTF, the MTTR and the repair's SCV.
MACHINES = [
    (0.25, 10, 1, 1),
    (0.25, 100, 10, 1),
    (0.25, 1000, 100, 1),
    (0.25, 100, 10, 0),
    (0.25, 100, 10, 3),
    (1, 100, 10, 1),
    (0, 100, 10, 1),
    (0, 100, 10, 0),
]


def error(fields, buffer, simulated=None):
    """In the throughput of four machines; with unlimited buffers, in the WIP at load 0.7."""
    stations = [nq.Station(f"m{i}", buffer=buffer, **fields) for i in range(4)]
    arrivals = nq.Time(stations[0].process_time().mean / 0.7, 1) if buffer is None else None
    network = nq.Network.line(*stations, arrivals=arrivals)
    figure, precision = ("wip", 0.02) if buffer is None else ("throughput", 0.003)
    simulated = simulated or nq.simulate(network, precision=precision)
    return getattr(nq.solve(network), figure) / getattr(simulated, figure) - 1, simulated


def main():
    rows = []
    for scv, mttf, mttr, repair_scv in MACHINES:
        breakdowns = {"mttf": mttf, "mttr": mttr, "repair_scv": repair_scv}
        fields = {"mean": 1, "scv": scv, "breakdowns": breakdowns}
        time = nq.Station("m", **fields).process_time()
        rows.append([*map(str, (scv, mttf, mttr, repair_scv))])
        for buffer in (2, 20, None):
            rich, simulated = error(fields, buffer)
            plain, _ = error({"mean": time.mean, "scv": time.scv}, buffer, simulated)
            rows[-1].append(f"{rich:+.1%} ({plain:+.1%})")
    header = [
        "Natural SCV",
        "MTTF",
        "MTTR",
        "Repair SCV",
        "Buffers of 2",
        "Buffers of 20",
        "Unlimited",
    ]
    print("The error of solve, and in brackets its error when given only two moments")
    print(Table(header, rows, labels=0).text())
    write_table("gaps", header, rows, "docs/guides/breakdowns.md")


if __name__ == "__main__":
    main()
