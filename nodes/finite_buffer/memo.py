"""Keeps recently built structures, which depend on counts alone and not on any rate."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from typing import Protocol, TypeVar, cast

from netqueue.nodes.finite_buffer.chain import Chain

MAX_BYTES = 100_000_000


class Built(Protocol):
    @property
    def chains(self) -> Sequence[Chain]: ...


Plan = TypeVar("Plan", bound=Hashable)
Structure = TypeVar("Structure", bound=Built)

_kept: OrderedDict[Hashable, tuple[Built, int]] = OrderedDict()
_lock = threading.Lock()
_held = 0


def remembered(build: Callable[[Plan], Structure]) -> Callable[[Plan], Structure]:
    """Like `functools.lru_cache`, but bounded by memory."""

    def recall(plan: Plan) -> Structure:
        global _held
        with _lock:
            if (found := _kept.get(plan)) is not None:
                _kept.move_to_end(plan)
                return cast(Structure, found[0])
            structure = build(plan)
            size = 20_000 + sum(4 * chain.packed.nbytes for chain in structure.chains)
            _kept[plan] = structure, size
            _held += size
            while _held > MAX_BYTES:
                _held -= _kept.popitem(last=False)[1][1]
            return structure

    return recall


def forget() -> None:
    """Drop every structure, so that the next solve starts cold."""
    global _held
    with _lock:
        _kept.clear()
        _held = 0
