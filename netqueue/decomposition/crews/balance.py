"""The waits at which one crew serves just the calls that its stations make.

Longer waits slow the stations down, and so thin their calls. Solving the network for every trial
would be slow. So each station's time per job is taken as linear in the crew's mean wait, with the
slope between the last two solutions. That changes the way to the fixed point, but not the point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netqueue.decomposition.crews.calls import Call
from netqueue.decomposition.crews.stops import Wait
from netqueue.nodes.crews.finite_source import FiniteSourceQueue, Waits
from netqueue.nodes.numerics.arrays import Vector

_LOG_WEIGHTS = -60.0, 25.0  # from a crew that is never called to one that is never free
_LONGEST_WAIT = 10.0  # tuned: in calls for each caller. A crew that needs more cannot keep up.


class Response(NamedTuple):
    """The stations' rates fall by the factors 1 + `slopes` (w - `wait`), at a mean lost wait w."""

    wait: float
    slopes: Vector


def balanced_waits(
    queue: FiniteSourceQueue, calls: list[list[Call]], response: Response
) -> tuple[list[Wait], bool]:
    """Each caller's wait, and whether the crew keeps up. `calls` lists those of each caller."""
    by_work = np.array([sum(c.rate for c in own if not c.by_calendar) for own in calls])
    by_calendar = [(at, c) for at, own in enumerate(calls) for c in own if c.by_calendar]

    def surplus(waits: Waits) -> float:
        """The logarithm of the calls that are served over those that are made."""
        change = float(queue.shares @ waits.lost) - response.wait
        made = float(by_work @ (1 / np.maximum(1 + response.slopes * change, 0.1)))
        made += sum(call.rate_at(float(waits.means[at])) for at, call in by_calendar)
        return float(np.log(waits.rate / made))

    saturated = queue.waits(_LOG_WEIGHTS[1])

    def longer(extra: float) -> Waits:
        """The waits of the saturated crew, with `extra` times a call's length on top."""
        added = extra * queue.mean
        return saturated._replace(means=saturated.means + added, lost=saturated.lost + added)

    waits, keeps_up = saturated, True
    if surplus(saturated) >= 0:
        waits = queue.waits(_root(lambda weight: surplus(queue.waits(weight)), *_LOG_WEIGHTS))
    elif keeps_up := surplus(longer(most := _LONGEST_WAIT * len(calls))) >= 0:
        waits = longer(_root(lambda extra: surplus(longer(extra)), 0.0, most))
    spread = (1 + waits.scv) / max(waits.chance, 1e-12)
    squares = np.maximum(spread * waits.lost / np.maximum(waits.means, 1e-300), 1.0) * waits.lost**2
    rows = np.array([waits.means, waits.lost, squares]).T.tolist()
    return [Wait(*row) for row in rows], keeps_up


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """The zero of a rising function."""
    from scipy.optimize import brentq

    return low if function(low) >= 0 else float(brentq(function, low, high, xtol=1e-9))
