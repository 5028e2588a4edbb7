"""What a solve shows about its own error, as numbers that the logarithm of a bound is linear in.

A size enters as log(size + floor), so that a bound is a product of powers. Each floor is chosen:
it is about the size below which the quantity no longer matters. A yes or no enters as 1 or 0.
No predictor depends on the unit of time.
"""

import math
from statistics import fmean

from netqueue.model import Network, Station
from netqueue.model import features as f
from netqueue.model.loads import steps_of
from netqueue.results.result import Result

_FLAGS = (
    *(f.POPULATIONS, f.CREWS, f.BATCHES, f.PRODUCTS, f.SEVERAL_CLASSES, f.PRIORITIES),
    *(f.ASSEMBLY, f.SPLITS, f.MERGES, f.LOOPS, f.SOURCES, f.CALENDAR_FAILURES),
)


def predictors_of(network: Network, result: Result) -> dict[str, float]:
    """Every predictor under its name."""
    flags = {feature.name: float(bool(feature.first_use(network))) for feature in _FLAGS}
    stations = [station for station in network.stations if not station._is_delay]
    stations = stations or list(network.stations)
    return (
        _of_method(network, result)
        | _of_flow(network, stations, result)
        | _of_stock(network, stations, result)
        | _of_times(network, stations, result)
        | flags
    )


def _of_method(network: Network, result: Result) -> dict[str, float]:
    """How far the method had to adjust its own answer."""
    found = result._diagnostics
    # With classes or crews, a whole chain is exact only for a simpler model than the one given.
    is_simplified = f.SEVERAL_CLASSES.first_use(network) or f.CREWS.first_use(network)
    gaps = [
        abs(solved.throughput / rate - 1)
        for name, solved in result._as_solved.items()
        if name in result.stations and (rate := result.stations[name].throughput)
    ]
    return {
        "imbalance": _size(max(gaps, default=0.0), 1e-3),
        "added variance": _size(found.added_variance, 0.02),
        "speed correction": _size(found.speed_correction, 2e-3),
        "shift in throughput": _size(found.throughput_shift, 2e-3),
        "shift in content": _size(found.content_shift, 5e-3),
        "shift from crews": _size(found.crew_shift, 0.01),
        "exact share": _size(1.0 if is_simplified else 1 - found.exact_share, 0.05),
        "windows share": 1 - found.fluid_share,
        "effort": math.log(min(found.effort, 1.0)),
        "warned": float(any(text.startswith("At station") for text in result.warnings)),
    }


def _of_flow(network: Network, stations: list[Station], result: Result) -> dict[str, float]:
    """How much of the throughput is the method's own work, and how far blocking reaches."""
    found = [result.stations[station.name] for station in stations]
    idle = 1 - max(each.busy * (each.batch_fill or 1.0) for each in found)
    lost = max(result.loss_probabilities.values(), default=0.0)
    is_fed = f.LOSS.first_use(network) and not f.NEVER_STARVED.first_use(network)
    waiting = max(each.waiting_for_crew for each in found)
    return {
        "stations": math.log(len(stations)),
        "one or two stations": float(len(stations) <= 2),
        "servers": fmean(math.log(station._jobs_at_once) for station in stations),
        "bottleneck's idle time": _size(idle, 5e-3),
        "lost arrivals": _size(lost, 1e-4) if is_fed else 0.0,
        "heavy losses": _size(lost, 0.01),
        "blocking": _size(fmean(each.blocked for each in found), 0.01),
        "waits for crews": _size(waiting, 5e-3),
    }


def _of_stock(network: Network, stations: list[Station], result: Result) -> dict[str, float]:
    """How much of the WIP waits, and how easily that moves.

    In a birth-death queue the derivative of the mean level by the logarithm of the load is the
    level's variance. So the summed variances over the WIP measure its sensitivity to capacity.
    """
    wip = result.wip or 1.0
    found = [result.stations[station.name] for station in stations]
    if f.FINITE_BUFFERS.first_use(network) or f.ASSEMBLY.first_use(network):
        buffers = [(each, buffer) for each in found for buffer in each.buffers.values()]
        waiting = sum(buffer.mean for _, buffer in buffers)
    else:  # reading a buffer would work out its distribution, which can take longer than the solve
        buffers, waiting = [], sum(each.throughput * each.waiting_time for each in found)
    finite = [buffer.capacity for _, buffer in buffers if buffer.capacity is not None]
    loose = sum(each.mean * (1 - each.mean / each.capacity) for _, each in buffers if each.capacity)
    stalled = sum(
        buffer.mean * each.blocked / max(each.starved, 0.01)
        for each, buffer in buffers
        if buffer.capacity is None
    )
    return {
        "sensitivity to capacity": _size(sum(each.wip_std**2 for each in found) / wip, 0.05),
        "spread of the stock": _size(sum(each.wip_std for each in found) / wip, 0.02),
        "share that waits": _size(waiting / wip, 0.05),
        "stock in half-full buffers": _size(loose / wip, 0.03),
        "sensitivity to blocking": _size(stalled / wip, 0.02),
        "buffer size": fmean(math.log1p(size) for size in finite) if finite else 0.0,
    }


def _of_times(network: Network, stations: list[Station], result: Result) -> dict[str, float]:
    """How far the times are from exponential. A station counts by the square of its load."""
    times = {station.name: list(station._times) for station in stations}
    for product in network.products:
        for step in steps_of(network, product):
            times.get(step.station.name, []).append(step.service)
    total = natural = added = distance = unlike = 0.0
    for station in stations:
        if not (own := times[station.name]):
            continue
        weight = result.stations[station.name].busy ** 2 + 1e-9
        scv = fmean(time.scv for time in own)
        effective = fmean(station._effective(time).scv for time in own)
        means = [time.mean for time in own]
        total += weight
        natural += weight * scv
        added += weight * max(effective - scv, 0.0)
        distance += weight * abs(math.log(effective + 0.02) - math.log(1.02))
        unlike += weight * math.log(max(means) / min(means))
    total = total or 1.0
    arrivals = [
        abs(source.interarrival.scv - 1) if source.interarrival else 1.0
        for source in network._all_sources
        if not source.population
    ]
    return {
        "variability": _size(natural / total, 0.02),
        "variability from stops": _size(added / total, 0.05),
        "times unlike exponential": _size(distance / total, 0.1),
        "times unlike one another": unlike / total,
        "arrivals unlike Poisson": _size(fmean(arrivals) if arrivals else 0.0, 0.2),
    }


def _size(value: float, floor: float) -> float:
    return math.log(max(value, 0.0) + floor)
