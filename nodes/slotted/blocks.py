"""The QBD whose level is the age of the youngest customer in service.

When a server comes free, the chain searches for the next arrival slot by slot, and the age falls by
one at each step. These searching states are artificial above level 0; at level 0 the search has
caught up with the present, and they are the real states in which a server is idle. Every state
also holds the phase of the arrival process, which varies fastest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector

Batch: TypeAlias = tuple[int, ...]  # the types of its customers, in their order of service


class DiscretePhaseType(NamedTuple):
    """A number of slots: the first is spent in a phase from `initial`, and `moves` leads on."""

    initial: Vector
    moves: Matrix

    @property
    def ends(self) -> Vector:
        """The chance that the time ends after a slot in each phase."""
        return np.asarray(np.maximum(1 - self.moves.sum(axis=1), 0.0))

    @property
    def mean(self) -> float:
        """The mean number of slots."""
        return float(np.linalg.solve(np.eye(len(self.moves)) - self.moves.T, self.initial).sum())


@dataclass(frozen=True, eq=False)
class AgeBlocks:
    """The steps between busy states (all servers at work) and searching states.

    `release` takes a busy state to a searching one and `pause` is a slot of service at level 0;
    a step of the search follows each. It ends in `found`, a busy state, or in `missed`.
    `starts[s, k]` is the chance that this step starts a customer of type k, and `follows[b, k]`
    the chance that a busy state hands over to one of the same batch.
    """

    ageing: Matrix  # (busy, busy): a slot passes and no server comes free
    release: Matrix  # (busy, searching)
    pause: Matrix  # (searching, searching)
    found: Matrix  # (searching, busy)
    missed: Matrix  # (searching, searching)
    starts: Matrix  # (searching, types)
    follows: Matrix  # (busy, types)


def kron(first: Matrix, second: Matrix) -> Matrix:
    """The Kronecker product, typed as a matrix of floats."""
    return np.asarray(np.kron(first, second), dtype=float)


def remainders(batches: Sequence[Batch]) -> list[Batch]:
    """What can be left of a batch, with the customer in service first."""
    return sorted({batch[served:] for batch in batches for served in range(len(batch))})


class _ServicePhases:
    """The service phases of one server, for each remainder of a batch."""

    def __init__(self, batches: Sequence[Batch], services: Sequence[DiscretePhaseType]) -> None:
        """Lay the phases end to end. A finished customer starts the next one of its batch."""
        left = remainders(batches)
        edges = np.cumsum([0, *(len(services[batch[0]].initial) for batch in left)])
        size = int(edges[-1])
        self.initial = {batch: np.zeros(size) for batch in left}
        self.moves, self.ends = np.zeros((size, size)), np.zeros(size)
        self.follows = np.zeros((size, len(services)))
        for batch, low, high in zip(left, edges, edges[1:], strict=False):
            self.initial[batch][low:high] = services[batch[0]].initial
        for batch, low, high in zip(left, edges, edges[1:], strict=False):
            service = services[batch[0]]
            self.moves[low:high, low:high] = service.moves
            if len(batch) == 1:
                self.ends[low:high] = service.ends
            else:
                self.moves[low:high] += np.outer(service.ends, self.initial[batch[1:]])
                self.follows[low:high, batch[1]] = service.ends


def _arrival_steps(
    arrivals: Mapping[Batch, Matrix], phases: _ServicePhases
) -> tuple[Matrix, Matrix]:
    """The chances that a slot's arrivals start a free server, by arrival phase.

    The first matrix has a column for each (service phase, arrival phase), and the second for each
    type of customer.
    """
    count = len(arrivals[()])
    begin = np.zeros((count, count * len(phases.ends)))
    starts = np.zeros((count, phases.follows.shape[1]))
    for batch, matrix in arrivals.items():
        if batch:
            begin += kron(phases.initial[batch][None], matrix)
            starts[:, batch[0]] += matrix.sum(axis=1)
    return begin, starts


def one_server(
    arrivals: Mapping[Batch, Matrix], services: Sequence[DiscretePhaseType]
) -> AgeBlocks:
    """The blocks with one server (sections 3 and 4).

    A batch is served as one long job, since its customers have one age.
    """
    phases, same = _ServicePhases(list(arrivals), services), np.eye(len(arrivals[()]))
    begin, starts = _arrival_steps(arrivals, phases)
    return AgeBlocks(
        ageing=kron(phases.moves, same),
        release=kron(phases.ends[:, None], same),
        pause=same,
        found=begin,
        missed=arrivals[()],
        starts=starts,
        follows=np.repeat(phases.follows, len(same), axis=0),
    )


def two_servers(
    arrivals: Mapping[Batch, Matrix], services: Sequence[DiscretePhaseType]
) -> AgeBlocks:
    """The blocks with two servers and no batches (section 5).

    A busy state has an unordered pair of service phases. A searching state has both servers free,
    or the phase of the one that works.
    """
    phases, quiet = _ServicePhases(list(arrivals), services), arrivals[()]
    begin, starts = _arrival_steps(arrivals, phases)
    moves, ends, size = phases.moves, phases.ends, len(phases.ends)
    same, other = np.eye(len(quiet)), np.eye(size)
    first, second = np.triu_indices(size)
    unordered = np.zeros((size, size, len(first)))
    unordered[first, second] = unordered[second, first] = np.eye(len(first))
    merge = unordered.reshape(size * size, -1)
    both_stay = (moves[first, :, None] * moves[second, None, :]).reshape(len(first), -1) @ merge
    one_stays = moves[first] * ends[second, None] + ends[first, None] * moves[second]
    joined = kron(other, begin) @ kron(merge, same)
    return AgeBlocks(
        ageing=kron(both_stay, same),
        release=kron(np.column_stack([ends[first] * ends[second], one_stays]), same),
        pause=kron(np.vstack([np.eye(1, size + 1), np.column_stack([ends, moves])]), same),
        found=np.vstack([np.zeros((len(quiet), joined.shape[1])), joined]),
        missed=np.block([[quiet, begin], [np.zeros(begin.T.shape), kron(other, quiet)]]),
        starts=np.tile(starts, (size + 1, 1)),
        follows=np.zeros((joined.shape[1], len(services))),
    )
