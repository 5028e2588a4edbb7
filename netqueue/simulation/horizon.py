"""How long a run must be to meet the rare long times of a model often enough.

Batches that have seen none of them agree well with one another, and are all wrong. The yardstick
is the third moment: a mean of n draws is near normal once n is 25 times the squared skewness.
"""

import numpy as np

from netqueue.model import Network, Source
from netqueue.model.flows import visits
from netqueue.model.loads import VisitRate

_PER_SQUARED_SKEWNESS = 25
_RELAXATIONS = 100  # of the phases of a Markovian arrival process


def horizon(network: Network, precision: float) -> tuple[float, str]:
    """The least simulated time, and the station or source that asks for it."""
    sources = [source for source in network._all_sources if source.population is None]
    needs = [(_source_horizon(source), f"source {source.name!r}") for source in sources]
    # The steps at one station count as one mixture of times, and each routed class on its own.
    mixtures: dict[tuple[str, str | None, bool], list[VisitRate]] = {}
    for visit in visits(network):
        is_step = visit.step is not None
        key = visit.station.name, None if is_step else visit.job_class, is_step
        mixtures.setdefault(key, []).append(visit)
    busiest = max(sum(visit.rate for visit in mixture) for mixture in mixtures.values())
    for mixture in mixtures.values():
        station, rates = mixture[0].station, [visit.rate for visit in mixture]
        rate, owner = sum(rates), f"station {station.name!r}"
        if not rate:
            continue
        times = [(visit.process_time, _third_moment(visit)) for visit in mixture]
        moments = [(time.mean, time.moment(2), third) for time, third in times]
        mean, second, third = np.average(moments, axis=0, weights=rates).tolist()
        # A station on a rare route counts only if it could hold a noticeable number of jobs.
        if rate * max(mean, second * busiest) > precision / 10:
            needs.append((_draws(second, third) * station._batch_size / rate, owner))
        for mode in station._modes_by("calendar"):
            cycle, repair = mode.mttf + mode.mttr, mode._repair
            if busiest * repair.moment(2) / cycle > precision / 10:
                draws = _draws(repair.moment(2), repair.moment(3))
                needs.append((draws * cycle / station._servers, owner))
    return max(needs, default=(0.0, ""))


def _draws(second: float, third: float) -> float:
    return _PER_SQUARED_SKEWNESS * (third / second) ** 2 / second


def _third_moment(visit: VisitRate) -> float:
    """Roughly that of the process time: the sum over its components."""
    station, natural = visit.station, visit.service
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
