"""Warnings for the models on which the aggregate network was measured to be least accurate."""

from collections.abc import Mapping

from netqueue.decomposition.class_aggregation.flows import Flows
from netqueue.decomposition.class_aggregation.mixtures import mixture_of
from netqueue.decomposition.warnings import Inaccuracy, worded
from netqueue.model import Network

# All tuned: where the errors that the method's page lists were seen to set in.
_UNLIKE_SCV = 0.3  # of the classes' mean times
_STEADY_SCV = 0.02  # of every class's effective process time
_STOP_SCV = 1.0  # that stops add to the time of a pure delay
_NOTABLE_SHIFT = 0.1  # of a queue, between fixed steps and random routes


def warnings_of(network: Network, flows: Flows, shifts: Mapping[str, float]) -> tuple[str, ...]:
    """The warnings that the classes add to those of the aggregate network."""
    queues = {name: own for name, own in flows.items() if not own[0].station._is_delay}
    times = {name: mixture_of(own) for name, own in queues.items()}
    is_steady = all(flow.time.scv < _STEADY_SCV for own in queues.values() for flow in own)
    return worded(
        [
            Inaccuracy(
                [
                    name
                    for name, own in flows.items()
                    if name not in queues
                    and any(f.moves and f.time.scv > f.service.scv + _STOP_SCV for f in own)
                ],
                "long stops hold up a few jobs in a pure delay",
                "the queue after it can be far too long",
            ),
            Inaccuracy(
                [name for name, shift in shifts.items() if shift > _NOTABLE_SHIFT],
                "the products' fixed steps are taken as random routes",
                "the queues can be misjudged",
            ),
            Inaccuracy(
                [name for name, time in times.items() if time.between > _UNLIKE_SCV * time.mean**2],
                "the classes differ widely in length",
                "a class's time and its percentiles can be further off than the totals",
            ),
            Inaccuracy(
                [n for n, own in queues.items() if is_steady and (own[1:] or own[0].station.mix)],
                "the times vary only with the class",
                "the work in process can be far too high where stations are equally fast",
            ),
        ]
    )
