"""Warm starts: what one solve leaves in its result, and how the next takes it over.

A method makes a `WarmStart` from `Options.start`, and returns its `saved` as `Figures.state`.
Entries are found by a key, which must hold all that has to be unchanged for an entry to be of use.
There are three ways to use one:

- `restore` and `keep`: begin an iteration from an earlier solve's array of values.
- `cached`: skip a pure step whose arguments have not changed.
- `recall` and `keep`: take over any other object.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TypeVar, cast

import numpy as np

from netqueue.nodes.numerics.arrays import Vector

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class SavedState:
    """The `entries` that one solve by the engine named `engine` has kept."""

    engine: str
    entries: dict[Hashable, object] = field(default_factory=dict)


class WarmStart:
    """Reads the state `start` of an earlier solve, and gathers this solve's in `saved`.

    A state that another `engine` left is ignored. The earlier state is never changed, and `saved`
    does not refer to it, so a long series of solves does not pile up in memory.
    """

    def __init__(self, engine: str, start: object) -> None:
        """Begin with nothing saved, and with `start` to read if `engine` left it."""
        self._earlier: dict[Hashable, object] = {}
        if isinstance(start, SavedState) and start.engine == engine:
            self._earlier = start.entries
        self.saved = SavedState(engine)

    def recall(self, key: Hashable, kind: type[Value]) -> Value | None:
        """What the earlier solve kept under `key`, or None if it kept nothing of that `kind`."""
        value = self._earlier.get(key)
        return value if isinstance(value, kind) else None

    def keep(self, key: Hashable, value: object) -> None:
        """Leave `value` for the next solve. It is not copied."""
        self.saved.entries[key] = value

    def restore(self, key: Hashable, values: Vector) -> bool:
        """Overwrite `values` with the earlier array under `key`, if there is one of that shape."""
        earlier = self.recall(key, np.ndarray)
        if earlier is None or earlier.shape != values.shape:
            return False
        values[...] = earlier
        return True

    def cached(self, function: Callable[..., Value], *arguments: Hashable) -> Value:
        """`function(*arguments)`, unless this solve or the earlier one has already computed it.

        The function must be pure, and never return None.
        """
        key, entries = (function.__qualname__, *arguments), self.saved.entries
        if (value := entries.get(key)) is None:
            value = self._earlier.get(key) if self._earlier else None  # hashing a key is slow
            entries[key] = value = function(*arguments) if value is None else value
        return cast(Value, value)
