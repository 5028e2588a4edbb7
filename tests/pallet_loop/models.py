"""Loops for the tests."""

import netqueue as nq


def loop(population, *stations, crews=()):
    """Each station is its fields. The SCV is 1 unless given."""
    named = [{"name": f"M{at}", "scv": 1} | fields for at, fields in enumerate(stations)]
    return nq.Network.from_dict(
        {
            "format": 1,
            "stations": named,
            "routes": [{"from": f"M{at}", "to": f"M{at + 1}"} for at in range(len(named) - 1)],
            "sources": [{"name": "pallets", "to": "M0", "population": population}],
            "crews": list(crews),
        }
    )


def machine(buffer, mean=1.0, **stop):
    """A constant cycle with stops."""
    stop = {"mttf": 100, "mttr": 8} | stop
    return {"mean": mean, "scv": 0, "buffer": buffer, "breakdowns": stop}
