"""How long a run must be to meet the rare long times of a model often enough.

Batches that have seen none of them agree well with one another, and are all wrong. The yardstick
is the third moment: a mean of n draws is near normal once n is 25 times the squared skewness.
"""

import numpy as np

from netqueue.model import Network, Source, Station
from netqueue.model.flows import arrival_rates

_PER_SQUARED_SKEWNESS = 25
_RELAXATIONS = 100  # of the phases of a Markovian arrival process


def horizon(network: Network, precision: float) -> tuple[float, str]:
    """The least simulated time, and the station or source that asks for it."""
    needs = [(_source_horizon(source), f"source {source.name!r}") for source in network.sources]
    rates = arrival_rates(network)
    busiest = max(rates.values())
    for (name, job_class), rate in rates.items():
        if rate:
            station = network.station(name)
            time = station.process_time(job_class)
            # A station on a rare route counts only if it could hold a noticeable number of jobs.
            if rate * max(time.mean, time.moment(2) * busiest) > precision / 10:
                draws = _draws(time.moment(2), _third_moment(station, job_class))
                needs.append((draws / rate, f"station {name!r}"))
            for mode in station._modes_by("calendar"):
                cycle, repair = mode.mttf + mode.mttr, mode._repair
                if busiest * repair.moment(2) / cycle > precision / 10:
                    draws = _draws(repair.moment(2), repair.moment(3))
                    needs.append((draws * cycle / station._servers, f"station {name!r}"))
    return max(needs, default=(0.0, ""))


def _draws(second: float, third: float) -> float:
    return _PER_SQUARED_SKEWNESS * (third / second) ** 2 / second


def _third_moment(station: Station, job_class: str | None) -> float:
    """Roughly that of the process time: the sum over its components."""
    natural = station.natural_time(job_class)
    third = natural.moment(3)
    for mode in station._modes_by("work"):
        third += natural.mean / mode.mttf * mode._repair.moment(3)
    if station.setups is not None:
        third += station.setups.time.moment(3) / station.setups.every
    return third / (1 - station.rework)


def _source_horizon(source: Source) -> float:
    if source.process is None:
        assert source.interarrival is not None
        return _draws(source.interarrival.moment(2), source.interarrival.moment(3)) / source.rate
    decays = np.sort(-np.linalg.eigvals(np.add(source.process.d0, source.process.d1)).real)
    return float(_RELAXATIONS / decays[1:].min(initial=source.rate))
