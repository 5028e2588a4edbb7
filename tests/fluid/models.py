"""Lines of machines with constant cycles that stop now and then."""

import netqueue as nq


def machine(at, mean=1.0, buffer=5, mttf=100.0, mttr=10.0, *, scv=0.0, stop=None, **fields):
    """Station `m{at}`. `stop` has any further fields of its failure mode."""
    fields.setdefault("breakdowns", {"mttf": mttf, "mttr": mttr, **(stop or {})})
    return nq.Station(f"m{at}", mean=mean, scv=scv, buffer=buffer, **fields)


def line(rows, arrivals=None, **fields):
    """A line with a machine for each row of (mean, buffer, MTTF, MTTR)."""
    stations = [machine(at, *row, **fields) for at, row in enumerate(rows)]
    return nq.Network.line(stations, arrivals=arrivals)


def alike(count, buffer=5, **fields):
    return line([(1.0, buffer if at else None) for at in range(count)], **fields)
