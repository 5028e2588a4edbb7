"""A cache of recently built chains, whose structure follows from their plan and holds no rate."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from typing import Protocol, TypeVar, cast

from netqueue.nodes.finite_buffer.packed_chain import PackedChain

# All tuned. An entry's memory is estimated from its packed chains, which are a part of it.
_CACHE_BYTES = 100_000_000
_BYTES_PER_ENTRY, _BYTES_PER_PACKED_BYTE = 20_000, 4


class HoldsChains(Protocol):
    """Anything that is built around some packed chains."""

    @property
    def chains(self) -> Sequence[PackedChain]:
        """The chains, by which its memory is estimated."""


PlanType = TypeVar("PlanType", bound=Hashable)
Structure = TypeVar("Structure", bound=HoldsChains)

_entries: OrderedDict[Hashable, tuple[HoldsChains, int]] = OrderedDict()  # with their bytes
_lock = threading.Lock()
_total_bytes = 0


def cached_structure(build: Callable[[PlanType], Structure]) -> Callable[[PlanType], Structure]:
    """`build` with a cache like that of `functools.lru_cache`, but bounded by memory."""

    def cached(plan: PlanType) -> Structure:
        """The structure of `plan`, which is built unless it is in the cache."""
        global _total_bytes
        with _lock:
            if (found := _entries.get(plan)) is not None:
                _entries.move_to_end(plan)
                return cast(Structure, found[0])
            structure = build(plan)
            packed_bytes = sum(chain.packed.nbytes for chain in structure.chains)
            size = _BYTES_PER_ENTRY + _BYTES_PER_PACKED_BYTE * packed_bytes
            _entries[plan] = structure, size
            _total_bytes += size
            while _total_bytes > _CACHE_BYTES:
                _total_bytes -= _entries.popitem(last=False)[1][1]
            return structure

    return cached


def clear() -> None:
    """Drop every structure, so that the next solve starts cold."""
    global _total_bytes
    with _lock:
        _entries.clear()
        _total_bytes = 0
