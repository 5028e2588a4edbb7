"""The wording of every method's warnings: where, why, and what to do.

A method lists the regions in which it was measured to be inaccurate, each as an `Inaccuracy` with
the stations that lie in it, and puts `worded(...)` in its `Figures`:

    At stations 'a', 'b', <cause>[, so <effect>]. <remedy>

A warning gives no size of an error. That is for `Result.error_bounds`.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

CHECK_BY_SIMULATION = "Check the figures by simulation before relying on them."
_MOST_NAMED = 3  # chosen: further stations are only counted, to keep a warning short

# For the methods with unlimited buffers. Tuned: where fewer jobs wait, an error hardly matters.
RARE_WAIT = 0.01
CONSTANT_STREAMS = (
    "several streams arrive at constant intervals",
    "the waits depend on their offsets",
)


class Inaccuracy(NamedTuple):
    """A reason to doubt the figures of `stations`. With no stations there is no warning.

    `cause` and `effect` are clauses without a capital or a full stop. `remedy` is a sentence.
    """

    stations: Sequence[str]
    cause: str
    effect: str = ""
    remedy: str = CHECK_BY_SIMULATION


def worded(inaccuracies: Iterable[Inaccuracy]) -> tuple[str, ...]:
    """One warning for each inaccuracy that holds at some station, in the order given.

    Those that differ only in their stations become one warning.
    """
    merged: dict[tuple[str, str, str], list[str]] = {}
    for stations, cause, effect, remedy in inaccuracies:
        if stations:
            merged.setdefault((cause, effect, remedy), []).extend(stations)
    return tuple(
        f"At {_listed(stations)}, {cause}{effect and f', so {effect}'}. {remedy}"
        for (cause, effect, remedy), stations in merged.items()
    )


def _listed(stations: Sequence[str]) -> str:
    """The first few names and the count of the rest: "stations 'a', 'b', 'c' and 2 more"."""
    stations = list(dict.fromkeys(stations))
    names = ", ".join(map(repr, stations[:_MOST_NAMED]))
    more = f" and {len(stations) - _MOST_NAMED} more" if len(stations) > _MOST_NAMED else ""
    return f"station{'s' * (len(stations) > 1)} {names}{more}"
