"""Which figures of a solved network are exact in theory."""

from collections.abc import Iterator

from netqueue.model import Network, Time
from netqueue.model import features as f
from netqueue.model.loads import steps_of
from netqueue.results.result import Result

_NO_PRODUCT_FORM = (f.BREAKDOWNS, f.SETUPS, f.FINITE_BUFFERS, f.BATCHES, f.NEVER_STARVED)


def exact_measures(network: Network, result: Result) -> set[str]:
    """Those of "throughput" and "wip" in which the method makes no approximation."""
    if _is_solved_exactly(network, result):
        return {"throughput", "wip"}
    is_closed = _has(network, f.POPULATIONS)
    if is_closed and not _has(network, f.SOURCES, f.NEVER_STARVED):
        return {"wip"}  # the population
    is_held_up = _has(network, f.NEVER_STARVED) and _has(network, f.FINITE_BUFFERS, f.CREWS)
    if is_closed or is_held_up or _has(network, f.LOSS):
        return set()
    return {"throughput"}  # all that is offered gets in, so the traffic equations give it


def _is_solved_exactly(network: Network, result: Result) -> bool:
    """Whether it is a whole Markov chain, a periodic regime, of product form, or M/G/1."""
    if _has(network, f.CREWS):  # the method has only solved a model with longer stops
        return False
    if result.method in ("exact", "deterministic"):
        return True
    if _has(network, *_NO_PRODUCT_FORM):
        return False
    if result.method == "closed":  # it iterates wherever it approximates
        is_plain = all(_is_exponential(time) or not time.scv for time in _queued_times(network))
        return is_plain and result.residuals == (0.0,) and not _has(network, f.SOURCES)
    if result.method == "queues" and _is_lone_server(network):
        return True
    return result.method in ("queues", "qna") and _is_jackson(network)


def _is_lone_server(network: Network) -> bool:
    """Whether it is an M/G/1 queue, with or without priorities, whose means have closed forms."""
    others = f.ROUTES, f.PARALLEL_SERVERS, f.PRODUCTS, f.DELAYS, f.REWORK
    return len(network.stations) == 1 and not _has(network, *others) and _is_poisson(network)


def _is_poisson(network: Network) -> bool:
    times = (source.interarrival for source in network.sources)
    return all(time is not None and _is_exponential(time) for time in times)


def _is_jackson(network: Network) -> bool:
    """Whether one class arrives in Poisson streams, is routed at random, and has M/M/c stations."""
    if _has(network, f.SEVERAL_CLASSES, f.PRODUCTS, f.DELAYS):
        return False
    return _is_poisson(network) and all(map(_is_exponential, _queued_times(network)))


def _queued_times(network: Network) -> Iterator[Time]:
    """The natural times at the stations that can have a queue."""
    for station in network.stations:
        if not station._is_delay:
            yield from station._times
    for product in network.products:
        yield from (
            step.service for step in steps_of(network, product) if not step.station._is_delay
        )


def _is_exponential(time: Time) -> bool:
    return time.scv == 1 and time.distribution in (None, "exponential", "erlang", "gamma")


def _has(network: Network, *features: f.Feature) -> bool:
    """Whether the network has any of the `features`."""
    return any(feature.first_use(network) for feature in features)
