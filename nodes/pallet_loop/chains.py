"""The Markov chain of some stations in a row, which may close into a ring."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.servers import ServerProcess, server_automaton
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import bare_kernel, kernel

# What scales a transition at the open ends of a row: nothing, or a value from a neighbouring chain.
KNOWN, ARRIVAL, LEAVING, BLOCKING, UNBLOCKING = range(5)


class RingStation(NamedTuple):
    """A station with `places` for jobs, its `servers` included, and `feeders` servers before it.

    `joint_phases[w]` counts the phases of w working servers. Their moves in the phase j are the
    rows from `starts[w * joint_phases[-1] + j]` on of `moves`: a target, and 1 if a job ends.
    """

    servers: int
    places: int
    feeders: int
    joint_phases: Indices
    starts: Indices
    moves: Indices
    rates: Vector

    @classmethod
    def of(cls, process: ServerProcess, places: int, feeders: int) -> "RingStation":
        """The station whose servers follow `process`."""
        automaton = server_automaton(process.shape, False, True, 0)
        local, rates = automaton.local, automaton.values(process, [0.0, 1.0])
        phases = automaton.joint_phases
        return cls(process.shape.servers, places, feeders, phases, local.starts, local.moves, rates)


class States(NamedTuple):
    """The states of a chain. Each array has the shape (stations, states)."""

    levels: Indices
    blocked: Indices
    working: Indices
    phases: Indices


class Transitions(NamedTuple):
    """Those out of state x are numbered from `starts[x]`. `finishing` is (stations, states)."""

    starts: Indices
    targets: Indices
    kinds: Indices
    rates: Vector
    finishing: Matrix


def with_phases(stations: Sequence[RingStation], levels: Indices, blocked: Indices) -> States:
    """Every state with one of these combinations of `levels` and `blocked` servers, in order."""
    working = np.minimum(levels, np.array([[station.servers] for station in stations])) - blocked
    possible = (working >= 0).all(axis=0)
    levels, blocked, working = levels[:, possible], blocked[:, possible], working[:, possible]
    counts = np.array([s.joint_phases[w] for s, w in zip(stations, working, strict=True)])
    sizes = counts.prod(axis=0)
    column = np.arange(len(sizes)).repeat(sizes)
    rest = np.arange(len(column)) - (np.cumsum(sizes) - sizes)[column]
    phases = np.empty((len(stations), len(column)), np.int64)
    for at in range(len(stations)):
        rest, phases[at] = np.divmod(rest, counts[at, column])
    levels, blocked, working = (each.take(column, axis=1) for each in (levels, blocked, working))
    return States(levels, blocked, working, phases)


def transitions_of(stations: Sequence[RingStation], states: States, is_ring: bool) -> Transitions:
    """All transitions that stay among `states`."""
    count = len(stations)
    # A state's key is linear in its numbers, so a transition adds a constant to it.
    steps = np.random.default_rng(0).integers(1 << 40, 1 << 48, 2 * count + 1)
    keys = steps[:count] @ states.levels + steps[count:-1] @ states.phases
    keys += steps[-1] * states.blocked[-1] * (not is_ring)
    order = np.argsort(keys)
    assert np.diff(keys[order]).all(), "two states have one key"
    first_move = np.cumsum([0, *(len(station.rates) for station in stations)])
    contexts = np.array([[station.joint_phases[-1]] for station in stations]) * states.working
    contexts += states.phases
    begins, ends = (
        np.array([s.starts[contexts[at] + shift] + first_move[at] for at, s in enumerate(stations)])
        for shift in (0, 1)
    )
    moves = np.concatenate([station.moves for station in stations])
    rates = np.concatenate([station.rates for station in stations])
    places = np.array([station.places for station in stations])
    most = 2 * int((ends - begins).sum()) + 2 * len(keys)
    found = Transitions(
        np.zeros(len(keys) + 1, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most),
        np.zeros(states.levels.shape),
    )
    spans = np.array([begins, ends])
    _list_transitions(states, keys, steps, places, spans, moves, rates, is_ring, found)
    used = _number_targets(keys[order], order, found)
    return found._replace(
        targets=found.targets[:used].copy(),
        kinds=found.kinds[:used].copy(),
        rates=found.rates[:used].copy(),
    )


@kernel
def _list_transitions(
    states: States,
    keys: Indices,
    steps: Indices,
    places: Indices,
    spans: Indices,
    moves: Indices,
    rates: Vector,
    is_ring: bool,
    found: Transitions,
) -> None:
    """Fill in `found`, with the key of each target in place of its number."""
    levels, phases = states.levels, states.phases
    starts, targets, kinds, values, finishing = found
    count, used = len(places), 0
    leaves = np.zeros(count, np.int64)  # what a departure takes off the key, with all it unblocks
    for state in range(len(keys)):
        key, carried = keys[state], 0
        for turn in range(count * (1 + is_ring)):
            at = turn % count
            leaves[at] = carried = steps[at] + carried * (levels[at, state] > places[at])
        for at in range(count):
            onward = (at + 1) % count
            for move in range(spans[0, at, state], spans[1, at, state]):
                target = key + steps[count + at] * (moves[move, 0] - phases[at, state])
                kind = KNOWN
                finishing[at, state] += rates[move] * moves[move, 1]
                if moves[move, 1] and (is_ring or onward):
                    target += steps[onward] - leaves[at] * (levels[onward, state] < places[onward])
                elif moves[move, 1]:
                    targets[used], kinds[used], values[used] = (
                        target + steps[-1],
                        BLOCKING,
                        rates[move],
                    )
                    target, kind, used = target - leaves[at], LEAVING, used + 1
                    if states.blocked[at, state]:
                        continue
                targets[used], kinds[used], values[used] = target, kind, rates[move]
                used += 1
        if not is_ring:
            targets[used], kinds[used], values[used] = key + steps[0], ARRIVAL, 1.0
            unblocked = key - steps[-1] - leaves[count - 1]
            targets[used + 1], kinds[used + 1], values[used + 1] = unblocked, UNBLOCKING, 1.0
            used += 2
        starts[state + 1] = used


@bare_kernel
def _number_targets(sorted_keys: Indices, order: Indices, found: Transitions) -> int:
    """Replace keys by states, drop the transitions to none, and return how many are left."""
    starts, targets, kinds, rates, _ = found
    used = begin = 0
    for state in range(len(order)):
        for each in range(begin, starts[state + 1]):
            low, size = 0, len(order)
            while size > 1:
                half = size >> 1
                low += half * (sorted_keys[low + half] <= targets[each])
                size -= half
            if sorted_keys[low] == targets[each] and order[low] != state:
                targets[used], kinds[used], rates[used] = order[low], kinds[each], rates[each]
                used += 1
        begin, starts[state + 1] = starts[state + 1], used
    return used


@kernel
def gauss_seidel(
    starts: Indices,
    targets: Indices,
    rates: Vector,
    groups: Indices,
    damping: float,
    passes: int,
    chances: Vector,
) -> None:
    """Improve the stationary `chances` in place.

    A transition changes a state's number in `groups` by at most 1. First the
    groups are rescaled towards the birth-death chain of their flows, by the power `damping`.
    """
    size, count = len(chances), 0
    for state in range(size):
        count = max(count, groups[state] + 1)
    leaving, rising, falling = np.zeros(size), np.zeros(size), np.zeros(size)
    for state in range(size):
        for each in range(starts[state], starts[state + 1]):
            leaving[state] += rates[each]
            rising[state] += rates[each] * (groups[targets[each]] > groups[state])
            falling[state] += rates[each] * (groups[targets[each]] < groups[state])
    ups, downs, scales = np.zeros(count), np.zeros(count), np.ones(count)
    for state in range(size):
        ups[groups[state]] += chances[state] * rising[state]
        downs[groups[state]] += chances[state] * falling[state]
    for group in range(1, count):
        ratio = (ups[group - 1] + 1e-200) / (downs[group] + 1e-200)
        scales[group] = min(max(scales[group - 1] * ratio**damping, 1e-30), 1e30)
    entering = np.zeros(size)
    for state in range(size):
        chances[state] = chance = chances[state] * scales[groups[state]]
        for each in range(starts[state], starts[state + 1]):
            entering[targets[each]] += chance * rates[each] * (targets[each] < state)
    total = 1.0
    for _ in range(passes):
        total = 0.0
        for state in range(size):
            chance = entering[state] / leaving[state] if leaving[state] > 0 else 0.0
            chances[state], entering[state] = chance, 0.0
            total += chance
            for each in range(starts[state], starts[state + 1]):
                entering[targets[each]] += chance * rates[each]
    for state in range(size):
        chances[state] = max(chances[state] / total, 1e-100)
