"""Coarse views of a virtual server, for a window that has no room for all its states.

A view sorts the states into classes, by residual-time class and by progress. Each level of the
buffer has its own view, which is finest near the ends, where a stall is at hand.
"""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.automaton import (
    LISTED_CONTEXT,
    LISTED_EVENT,
    LISTED_TARGET,
    LISTED_TRIGGER,
    MOVE_EVENT,
    MOVE_TARGET,
    TRIGGERED,
    LocalTransitions,
    group_moves,
    number_classes,
    number_columns,
)
from netqueue.nodes.finite_buffer.residual_time import CLASS_ORDER
from netqueue.nodes.finite_buffer.virtual_server import VirtualServer
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import sparse_kernel

# The rows of a table of settings: contexts that agree in these have the same moves.
_BUFFER_STATE, _IS_FIRST, _VIEW, _VIEW_BELOW, _VIEW_ABOVE = range(5)


class Views(NamedTuple):
    """The views of one virtual server."""

    classes: Indices  # (views, states): the class of each state in each distinct view
    by_level: Indices  # (levels,): the view that each level uses


class ViewContexts(NamedTuple):
    """What decides the moves of a feeder's view in each context. Each array is (contexts,)."""

    levels: Indices
    buffer_states: Indices  # of the aggregated buffer, as the feeder sees it
    is_first: Indices  # 1 if the next departure unblocks one of the feeder's servers
    classes: Indices


def view_of(server: VirtualServer, progress_classes: int) -> Indices:
    """The class of each state of `server`, (states,). With 0 `progress_classes` all look alike."""
    if not progress_classes:
        return np.zeros(len(server), np.int64)
    if progress_classes not in server.views:
        features = [CLASS_ORDER[server.residuals]]
        if progress_classes > 1:  # equal steps over two standard deviations each way (tuned)
            steps = np.floor((server.progress / 4 + 0.5) * progress_classes)
            features.append(steps.clip(0, progress_classes - 1))
        server.views[progress_classes] = number_classes(*features)[0]
    return server.views[progress_classes]


def coarse_views(server: VirtualServer, progress_classes: tuple[int, ...]) -> Views:
    """The views of `server` that have the given number of `progress_classes` at each level."""
    counts = sorted(set(progress_classes))
    by_level = np.array([counts.index(count) for count in progress_classes])
    return Views(np.array([view_of(server, count) for count in counts]), by_level)


def view_transitions(
    server: VirtualServer, views: Views, contexts: ViewContexts
) -> LocalTransitions:
    """The moves of a feeder's view: each one that some state within a class has.

    Every departure triggers it, since a change of level can change the view.
    """
    local = server.local
    starts, moves, picked = _view_moves(local.starts, local.moves, server.contexts, views, contexts)
    return LocalTransitions(2, starts, moves).in_contexts(picked)


@sparse_kernel
def _view_moves(
    starts: Indices, moves: Indices, own_contexts: Indices, views: Views, contexts: ViewContexts
) -> tuple[Indices, Indices, Indices]:
    """The `starts` and `moves` of each class in each distinct setting, and those of each context.

    The first three arguments are the virtual server's.
    """
    classes, by_level = views
    settings, width = np.zeros((5, len(contexts.levels)), np.int64), 1
    for at in range(len(contexts.levels)):
        level = contexts.levels[at]
        settings[_BUFFER_STATE, at] = contexts.buffer_states[at]
        settings[_IS_FIRST, at], settings[_VIEW, at] = contexts.is_first[at], by_level[level]
        settings[_VIEW_BELOW, at] = by_level[max(level - 1, 0)]
        settings[_VIEW_ABOVE, at] = by_level[min(level + 1, len(by_level) - 1)]
    for view in range(len(classes)):
        for state in range(classes.shape[1]):
            width = max(width, classes[view, state] + 1)
    picked, distinct = number_columns(settings)
    for at in range(len(picked)):
        picked[at] = picked[at] * width + contexts.classes[at]

    room = 0
    for member in distinct:
        for state in range(len(own_contexts)):
            own = own_contexts[state, settings[_BUFFER_STATE, member]]
            room += starts[2 * own + 2] - starts[2 * own] + 1 if own >= 0 else 0
    listed, count = np.zeros((room, 4), np.int64), 0
    for setting in range(len(distinct)):
        member = distinct[setting]
        is_first, now = settings[_IS_FIRST, member], settings[_VIEW, member]
        below, above = settings[_VIEW_BELOW, member], settings[_VIEW_ABOVE, member]
        for state in range(len(own_contexts)):
            own, origin = own_contexts[state, settings[_BUFFER_STATE, member]], classes[now, state]
            if own < 0:
                continue
            context = setting * width + origin
            for move in range(starts[2 * own], starts[2 * own + 1 + is_first]):
                trigger, event = move >= starts[2 * own + 1], moves[move, MOVE_EVENT]
                view = below if trigger else above if event else now
                target = classes[view, moves[move, MOVE_TARGET]]
                if trigger or event or target != origin:
                    listed[count, LISTED_CONTEXT], listed[count, LISTED_TRIGGER] = context, trigger
                    listed[count, LISTED_TARGET], listed[count, LISTED_EVENT] = target, event
                    count += 1
            if not is_first:  # the departure leaves the feeder's state as it is
                listed[count, LISTED_CONTEXT], listed[count, LISTED_TRIGGER] = context, TRIGGERED
                listed[count, LISTED_TARGET] = classes[below, state]
                count += 1
    # The cast keeps numba from compiling a second version for the literal 2.
    found_starts, found, _ = group_moves(listed[:count], len(distinct) * width, int(np.int64(2)))
    return found_starts, found, picked
