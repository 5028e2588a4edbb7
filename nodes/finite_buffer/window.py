"""Windows: one buffer's exact level, with the virtual servers of its feeders and of its station.

Where these together have too many states, the window holds only a coarse view of a feeder. That
feeder then gets a half window: its whole virtual server, with the rest of the window lumped to the
level and a coarse view of the station. Given the level, the two ends of a long buffer are
independent, so little is lost.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.aggregated_buffer import LevelClasses
from netqueue.nodes.finite_buffer.automaton import TRIGGERED, number_classes
from netqueue.nodes.finite_buffer.coarse_views import (
    ViewContexts,
    Views,
    coarse_views,
    view_transitions,
)
from netqueue.nodes.finite_buffer.composition import Synchronisation, compose
from netqueue.nodes.finite_buffer.lumping import Lumping, MoveLabels, lump
from netqueue.nodes.finite_buffer.packed_chain import (
    LEVEL_DOWN,
    AutomatonAddress,
    PackedChain,
    pack_chain,
)
from netqueue.nodes.finite_buffer.queue import (
    DEPARTURE,
    SHRINKS,
    QueueAutomaton,
    QueuePlan,
    arrival_from,
    queue_automaton,
    unblocks,
)
from netqueue.nodes.finite_buffer.structure_cache import cached_structure
from netqueue.nodes.finite_buffer.virtual_server import MOVES_JOB, VirtualServer
from netqueue.nodes.finite_buffer.window_states import (
    FIRST_FEEDER_ROW,
    QUEUE_ROW,
    ROWS_PER_END,
    STATION_ROW,
    BufferEnd,
    FeederTurn,
    add_feeder,
    half_window_states,
)
from netqueue.nodes.numerics.arrays import Indices

STATION_END = -1  # an end of the buffer is this, or the number of a feeder
QUEUE_AUTOMATON, FIRST_FEEDER_AUTOMATON = 0, 1  # of a window; the station's comes last
_REST, _FEEDER = range(2)  # the automata of a half window
_OWN_UNBLOCKING, _OTHER_DEPARTURE = 1, 2  # the events of its `_REST`


class HalfWindowPlan(NamedTuple):
    """The number of progress classes at each level, in the views of the feeder and the station."""

    feeder_classes: tuple[int, ...]
    station_classes: tuple[int, ...]


class FeederPlan(NamedTuple):
    """One feeder of a buffer, with the `level_classes` in which it sees that buffer."""

    server: VirtualServer
    level_classes: LevelClasses
    half_window: HalfWindowPlan | None  # None if the window holds the whole virtual server


class WindowPlan(NamedTuple):
    """All that decides the structure of a buffer's window and half windows."""

    queue: QueuePlan
    feeders: tuple[FeederPlan, ...]
    station: VirtualServer
    level_classes: LevelClasses  # in which the station sees the buffer

    @property
    def size(self) -> int:
        """About how many states the chains will have, found without building them."""
        queue, levels = self.queue, self.queue.top_level + 1
        window, halves = float(queue.size * len(self.station)), 0
        for (server, _, half), servers in zip(self.feeders, queue.feeder_servers, strict=True):
            window *= len(server) if half is None else max(sum(half.feeder_classes) / levels, 1)
            if half is not None:
                blocked = sum(queue.feeder_servers) * 2 * servers * (len(self.feeders) > 1)
                halves += len(server) * (sum(max(n, 1) for n in half.station_classes) + blocked)
        window *= max(len(self.feeders) - 3, 1)  # each feeder adds transitions to every state
        return int(min(window, 1e18)) + halves


@dataclass(eq=False)
class WindowChains:
    """A buffer's chains: first the window, and then any half windows."""

    chains: list[PackedChain]
    # For each chain, who reads each lumping: the station chain at an end, or another of these.
    readers: list[list[int | AutomatonAddress]]
    server_addresses: dict[int, AutomatonAddress]  # where the virtual server of each end is
    queue: QueueAutomaton
    queue_states: Indices  # (window's states,)
    station_states: Indices  # (window's states,): of the station's virtual server


@cached_structure
def build_window_chains(plan: WindowPlan) -> WindowChains:
    """The chains of the buffer that `plan` describes, with the lumpings that others read."""
    window = _WindowBuilder(plan)
    queue, station = window.queue, len(window.automata) - 1
    lumpings = [window.buffer_lumping(STATION_END, station, plan.station)]
    addresses = {STATION_END: AutomatonAddress(0, station)}
    states = window.table[: STATION_ROW + 1].copy()
    built = WindowChains([], [[STATION_END]], addresses, queue, *states)
    for feeder, (server, _, half) in enumerate(plan.feeders):
        own = AutomatonAddress(0, FIRST_FEEDER_AUTOMATON + feeder)
        if half:
            lumping, chain = window.half_window(feeder)
            built.chains.append(chain)
            built.readers[0].append(AutomatonAddress(len(built.chains), _REST))
            built.readers.append([own, feeder])
            addresses[feeder] = AutomatonAddress(len(built.chains), _FEEDER)
        else:
            lumping = window.buffer_lumping(feeder, own.automaton, server)
            built.readers[0].append(feeder)
            addresses[feeder] = own
        lumpings.append(lumping)
    certain = int(queue.is_certain)
    built.chains.insert(
        0,
        pack_chain(
            window.chain, window.levels, lumpings, queue.kinds, certain, queue.geometric_moves
        ),
    )
    return built


class _WindowBuilder:
    """A window under construction. `window_states` explains its `table`."""

    def __init__(self, plan: WindowPlan) -> None:
        """List the states, give each automaton its contexts, and compose the `chain`."""
        self.plan, self.queue = plan, queue_automaton(plan.queue)
        self.views = [
            coarse_views(server, half.feeder_classes) if half else self._full_view(server)
            for server, _, half in plan.feeders
        ]
        grid = np.zeros((FIRST_FEEDER_ROW, len(self.queue), len(plan.station)), np.int64)
        grid[QUEUE_ROW] = np.arange(len(self.queue))[:, None]
        grid[STATION_ROW] = np.arange(len(plan.station))
        self.table = grid.reshape(FIRST_FEEDER_ROW, -1)
        for feeder in range(len(plan.feeders)):
            self._add_feeder(feeder)
        self.levels = self.queue.levels[self.table[QUEUE_ROW]]
        self.automata, self.contexts = [self.queue.local], [self.table[QUEUE_ROW]]
        # By feeder with a half window: the state of the rest in each state, and a member of each.
        self.rests: dict[int, tuple[Indices, Indices]] = {}
        for feeder, (server, _, half) in enumerate(plan.feeders):
            if half:
                self._add_view(feeder, half.station_classes)
            else:
                self.automata.append(server.local)
                self.contexts.append(self._rows(feeder)[-1])
        self.automata.append(plan.station.local)
        self.contexts.append(self._rows(STATION_END)[-1])
        widths = [
            int(views.classes.max()) + 1 if half else len(server)
            for views, (server, _, half) in zip(self.views, plan.feeders, strict=True)
        ]
        self.sizes = [len(self.queue), *widths, len(plan.station)]
        feeder_rows = range(FIRST_FEEDER_ROW, len(self.table), ROWS_PER_END)
        states = self.table.take([QUEUE_ROW, *feeder_rows, STATION_ROW], 0)
        self.chain = compose(self.automata, self.sizes, states, self.contexts, self._links())

    def buffer_lumping(self, end: int, automaton: int, server: VirtualServer) -> Lumping:
        """The aggregated buffer that one `end` sees: all but that end's `automaton`, lumped."""
        _, states, contexts = self._rows(end)
        return lump(self.chain, self._all_but(automaton), states, contexts, server.buffer_local)

    def half_window(self, feeder: int) -> tuple[Lumping, PackedChain]:
        """The lumping of the rest of the window for the half window of `feeder`, and that chain."""
        server, own = self.plan.feeders[feeder].server, FIRST_FEEDER_AUTOMATON + feeder
        rests, members = self.rests[feeder]
        unblocked = self.queue.local.events == unblocks(feeder)
        events = np.where(unblocked, _OWN_UNBLOCKING, _OTHER_DEPARTURE)
        emits = MoveLabels(QUEUE_AUTOMATON, events * (self.queue.kinds == LEVEL_DOWN))
        rest = lump(self.chain, self._all_but(own), rests, self.contexts[own], emits=emits)

        classes, buffer_states, _ = self._rows(feeder)
        shared = np.full((len(members), self.sizes[own]), -1)
        shared[rests, classes] = self.contexts[own]
        levels, buffer_states = self.levels[members], buffer_states[members]
        half = half_window_states(
            shared, levels, buffer_states, self.views[feeder], server.contexts
        )
        chain = compose(
            [rest.local, server.local],
            [len(members), len(server)],
            np.array([half.rests, half.feeder_states]),
            [half.shared_contexts, half.feeder_contexts],
            [
                Synchronisation(_REST, _OWN_UNBLOCKING, _FEEDER, TRIGGERED),
                Synchronisation(_FEEDER, MOVES_JOB, _REST, TRIGGERED),
            ],
        )
        view = lump(
            chain,
            [_FEEDER],
            half.classes,
            half.shared_contexts,
            self.automata[own],
            emits=MoveLabels(_FEEDER, server.local.events),
            triggered_by=MoveLabels(_REST, rest.local.events > 0),
        )
        buffer = lump(
            chain, [_REST], buffer_states[half.rests], half.feeder_contexts, server.buffer_local
        )
        return rest, pack_chain(chain, levels[half.rests], [view, buffer])

    def _rows(self, end: int) -> Indices:
        """The rows of the table that belong to one `end`, (3, states)."""
        return self.table[FIRST_FEEDER_ROW + ROWS_PER_END * end :][:ROWS_PER_END]

    def _all_but(self, automaton: int) -> list[int]:
        """The numbers of the other automata."""
        return [other for other in range(len(self.automata)) if other != automaton]

    def _full_view(self, server: VirtualServer) -> Views:
        """The view in which each state is a class of its own, at every level."""
        return Views(np.arange(len(server))[None], np.zeros(self.queue.levels[-1] + 1, np.int64))

    def _add_feeder(self, feeder: int) -> None:
        """Extend the table by the states of `feeder`."""
        plan, queue = self.plan, self.queue

        def end(server: VirtualServer, classes: LevelClasses, counts: Indices) -> BufferEnd:
            """The end that sorts the buffer's `counts`, (queue's states,), into `classes`."""
            seen = classes.of_counts(plan.queue.top_level)[counts]
            return BufferEnd(seen, server.buffer.numbers, server.contexts, server.residuals)

        waits = (queue.first_blocked >= 0) & (queue.first_blocked != feeder)
        server, level_classes, _ = plan.feeders[feeder]
        self.table = add_feeder(
            self.table,
            FeederTurn(queue.levels, waits.astype(np.int64), len(plan.feeders) == 1),
            end(plan.station, plan.level_classes, queue.levels),
            end(server, level_classes, queue.free_places[feeder]),
            self.views[feeder],
        )

    def _add_view(self, feeder: int, station_classes: tuple[int, ...]) -> None:
        """Add the automaton of the feeder's view, and find the states of its half window's rest."""
        queue, states, levels = self.queue, self.table[QUEUE_ROW], self.levels
        classes, buffer_states, _ = self._rows(feeder)
        views = coarse_views(self.plan.station, station_classes)
        station = views.classes[views.by_level[levels], self.table[STATION_ROW]]
        is_first, blocked = queue.first_blocked[states] == feeder, queue.blocked[feeder][states]
        self.rests[feeder] = number_classes(levels, blocked, is_first, buffer_states, station)
        contexts, members = number_classes(self.rests[feeder][0], classes)
        described = np.array([levels, buffer_states, is_first, classes]).take(members, axis=1)
        server = self.plan.feeders[feeder].server
        self.automata.append(view_transitions(server, self.views[feeder], ViewContexts(*described)))
        self.contexts.append(contexts)

    def _links(self) -> list[Synchronisation]:
        """Both ends trigger the queue. An unblocking triggers a feeder, any departure a view."""
        feeders, station = self.plan.feeders, len(self.automata) - 1
        links = [Synchronisation(station, MOVES_JOB, QUEUE_AUTOMATON, DEPARTURE)]
        departures = [SHRINKS, *map(unblocks, range(len(feeders)))]
        for feeder, plan in enumerate(feeders):
            own = FIRST_FEEDER_AUTOMATON + feeder
            links.append(Synchronisation(own, MOVES_JOB, QUEUE_AUTOMATON, arrival_from(feeder)))
            events = departures if plan.half_window else [unblocks(feeder)]
            links += [Synchronisation(QUEUE_AUTOMATON, event, own, TRIGGERED) for event in events]
        return links
