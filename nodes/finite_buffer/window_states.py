"""The states of a window and of a half window: the combinations that can occur together."""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.coarse_views import Views
from netqueue.nodes.finite_buffer.residual_time import FRESH, IDLE
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import sparse_kernel

# A window's table has a column for each state. Its first row is the queue's state. Then come three
# rows for the station and for each feeder: the state of the virtual server or the class in its
# view, the state of the aggregated buffer as that end sees it, and the context of the two.
QUEUE_ROW, STATION_ROW, FIRST_FEEDER_ROW = 0, 1, 4
ROWS_PER_END = 3
_BUFFER_STATE, _CONTEXT = 1, 2  # counted from an end's first row


class BufferEnd(NamedTuple):
    """The station or a feeder, in the arrays that a kernel can take."""

    level_classes: Indices  # (queue's states,): the level class that this end sees
    buffer_numbers: Indices  # `AggregatedBuffer.numbers`
    contexts: Indices  # `VirtualServer.contexts`
    residuals: Indices  # `VirtualServer.residuals`


class FeederTurn(NamedTuple):
    """How one feeder stands in the queue."""

    levels: Indices  # (queue's states,)
    waits_for_another: Indices  # (queue's states,): 1 if another feeder's job is first in line
    is_only_feeder: bool


@sparse_kernel
def add_feeder(
    table: Indices, turn: FeederTurn, station: BufferEnd, feeder: BufferEnd, views: Views
) -> Indices:
    """The table with the rows of one more feeder, and a column for each class that can occur.

    The station sees the residual-time class only of an only feeder. A feeder that waits for another
    sees the station as idle.
    """
    width, buffer_size = feeder.contexts.shape
    view_count = len(views.classes)
    class_residuals = np.zeros((view_count, width), np.int64)
    class_contexts = np.zeros((view_count * buffer_size, width), np.int64)  # counted from 1
    class_counts = np.zeros(view_count, np.int64)
    for view in range(view_count):
        for state in range(width):
            seen = views.classes[view, state]
            class_counts[view] = max(class_counts[view], seen + 1)
            class_residuals[view, seen] = feeder.residuals[state] if turn.is_only_feeder else FRESH
            for as_output in range(buffer_size):
                context = feeder.contexts[state, as_output]
                if context >= 0:
                    class_contexts[view * buffer_size + as_output, seen] = context + 1

    found, count, first = table, 0, len(table)
    for writing in range(2):  # count the columns, and then write them
        if writing:
            found, count = np.zeros((first + ROWS_PER_END, count), np.int64), 0
        for at in range(table.shape[1]):
            queue, own = table[QUEUE_ROW, at], table[STATION_ROW, at]
            view = views.by_level[turn.levels[queue]]
            awaited = IDLE if turn.waits_for_another[queue] else station.residuals[own]
            as_output = feeder.buffer_numbers[feeder.level_classes[queue], awaited]
            level_class = station.level_classes[queue]
            for seen in range(class_counts[view] if as_output >= 0 else 0):
                as_input = station.buffer_numbers[level_class, class_residuals[view, seen]]
                context = class_contexts[view * buffer_size + as_output, seen] - 1
                if context < 0 or as_input < 0 or station.contexts[own, as_input] < 0:
                    continue
                if writing:
                    for row in range(first):
                        found[row, count] = table[row, at]
                    found[STATION_ROW + _BUFFER_STATE, count] = as_input
                    found[STATION_ROW + _CONTEXT, count] = station.contexts[own, as_input]
                    found[first, count], found[first + _BUFFER_STATE, count] = seen, as_output
                    found[first + _CONTEXT, count] = context
                count += 1
    return found


class HalfWindowStates(NamedTuple):
    """The states of a half window, whose automata are the lumped rest and the feeder."""

    rests: Indices  # (states,): the state of the rest of the window
    feeder_states: Indices  # (states,)
    shared_contexts: Indices  # (states,): the context that it shares with the window
    feeder_contexts: Indices  # (states,): that which it shares with the feeder's station chain
    classes: Indices  # (states,): of the feeder's state in the view


def half_window_states(
    shared_contexts: Indices,
    levels: Indices,
    buffer_states: Indices,
    views: Views,
    feeder_contexts: Indices,
) -> HalfWindowStates:
    """Each state of the rest of the window, with each state of the feeder that can go with it.

    `shared_contexts` is (rests, classes), with -1 where there is none. `levels` and `buffer_states`
    are (rests,), and `feeder_contexts` is `VirtualServer.contexts`.
    """
    classes = views.classes[views.by_level[levels]]  # (rests, feeder's states), like the next two
    shared = np.take_along_axis(shared_contexts, classes, axis=1)
    own = feeder_contexts.T[buffer_states]
    occurs = (shared >= 0) & (own >= 0)
    rests, states = np.nonzero(occurs)
    return HalfWindowStates(rests, states, shared[occurs], own[occurs], classes[occurs])
