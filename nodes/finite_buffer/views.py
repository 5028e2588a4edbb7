"""Coarse views of a station, for a window that has no room for all its states."""

import numpy as np

from netqueue.nodes.finite_buffer.clocks import PROGRESS
from netqueue.nodes.finite_buffer.rules import Rules, collect, number, number_classes
from netqueue.nodes.finite_buffer.sides import Side
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import kernel


def view_of(side: Side, classes: int) -> Indices:
    """Sort the states of `side` by their clock's reading and into `classes` by their lead.

    With 0 classes all states look alike.
    """
    if not classes:
        return np.zeros(len(side), np.int64)
    if classes not in side.views:
        features = [PROGRESS[side.readings]]
        if classes > 1:  # equal steps over two deviations each way
            features.append(np.floor((side.leads / 4 + 0.5) * classes).clip(0, classes - 1))
        side.views[classes] = number_classes(*features)[0]
    return side.views[classes]


def views_by_level(side: Side, classes: tuple[int, ...]) -> tuple[Indices, Indices]:
    """The distinct views, one in each row, and the row that each level uses."""
    counts = sorted(set(classes))
    rows = np.array([counts.index(count) for count in classes])
    return np.array([view_of(side, count) for count in counts]), rows


def view_rules(side: Side, views: Indices, in_force: Indices, rows: Indices) -> Rules:
    """The moves of a feeder's view: each one that a state within it has.

    Each column of `rows` describes a row of the rules: the level, the status, whether the next
    departure frees one of the feeder's servers, and the class in the view.
    """
    rules = side.rules
    starts, moves, picked = _view_rules(rules.starts, rules.moves, side.rows, views, in_force, rows)
    return Rules(2, starts, moves).pick_rows(picked)


@kernel
def _view_rules(
    starts: Indices,
    moves: Indices,
    side_rows: Indices,
    views: Indices,
    in_force: Indices,
    rows: Indices,
) -> tuple[Indices, Indices, Indices]:
    """The rules of each class in each distinct setting, and which of those each row takes."""
    settings, width = np.zeros((5, rows.shape[1]), np.int64), 1
    for row in range(rows.shape[1]):
        level = rows[0, row]
        settings[0, row], settings[1, row] = rows[1, row], rows[2, row]
        settings[2, row], settings[3, row] = in_force[level], in_force[max(level - 1, 0)]
        settings[4, row] = in_force[min(level + 1, len(in_force) - 1)]
    for view in range(len(views)):
        for state in range(views.shape[1]):
            width = max(width, views[view, state] + 1)
    picked, distinct = number(settings)
    for row in range(len(picked)):
        picked[row] = picked[row] * width + rows[3, row]

    room = 0
    for member in distinct:
        for state in range(len(side_rows)):
            own = side_rows[state, settings[0, member]]
            room += starts[2 * own + 2] - starts[2 * own] + 1 if own >= 0 else 0
    listed, count = np.zeros((room, 4), np.int64), 0
    for setting in range(len(distinct)):
        member = distinct[setting]
        frees, now = settings[1, member], settings[2, member]
        below, above = settings[3, member], settings[4, member]
        for state in range(len(side_rows)):
            own, source = side_rows[state, settings[0, member]], views[now, state]
            if own < 0:
                continue
            row = setting * width + source
            for move in range(starts[2 * own], starts[2 * own + 1 + frees]):
                prompt, signal = move >= starts[2 * own + 1], moves[move, 1]
                target = views[below if prompt else above if signal else now, moves[move, 0]]
                if prompt or signal or target != source:
                    listed[count, 0], listed[count, 1] = row, prompt
                    listed[count, 2], listed[count, 3] = target, signal
                    count += 1
            if not frees:  # a departure that frees none of its servers leaves the feeder as it is
                listed[count, 0], listed[count, 1], listed[count, 2] = row, 1, views[below, state]
                count += 1
    found_starts, found, _ = collect(listed[:count], len(distinct) * width, int(np.int64(2)))
    return found_starts, found, picked
