"""Residual-time classes, which tell a stalled station how soon its neighbour will finish a job."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.servers import ServerShape
from netqueue.nodes.numerics.arrays import Indices
from netqueue.nodes.numerics.compiled import in_kernels_too

# The code of a class is roughly the time still to go, in sixtieths of the mean.
FRESH = 60  # a job has just begun; also the only class where none is shown
IDLE = 100  # the server has yet to start
SLOW = 150  # it is in a phase that outlasts the mean
# In a long stop, or waiting for a station that is down. So word of a stop travels along a line.
DOWN = 240
CODE_COUNT = DOWN + 1
_JOINT_CLASSES = (20, 36, 60, 90, 140)  # tuned: the codes for several stations together

# The order in which classes follow one another. Passes over states in this order settle sooner.
CLASS_ORDER = DOWN - np.arange(CODE_COUNT)
CLASS_ORDER[SLOW] = DOWN

Changes = frozenset[tuple[int, int]]


class ResidualClasses(NamedTuple):
    """The `codes` of a station's classes as one buffer sees them, and the (from, to) changes."""

    codes: tuple[int, ...]
    internal: Changes  # those that leave the buffer alone
    with_job: Changes  # as the station moves a job into or out of the buffer
    on_trigger: Changes  # as the station at the buffer's other end moves one


class PhaseResiduals(NamedTuple):
    """How the phases of a station map to classes."""

    codes: tuple[int, ...]  # of each aggregated phase; empty for parallel servers that show none
    has_long_stop: bool  # the last phase is one
    network_has_long_stops: bool


@lru_cache(maxsize=256)
def unrestricted_classes(codes: tuple[int, ...]) -> ResidualClasses:
    """Classes among which every change is allowed."""
    changes = frozenset(itertools.product(codes, codes))
    return ResidualClasses(codes, changes, changes, changes)


@lru_cache(maxsize=1024)
def residual_classes(
    shape: ServerShape, residuals: PhaseResiduals, *, upstream: bool, stalls: bool, bypasses: bool
) -> ResidualClasses:
    """The classes of a station, as seen from a buffer that it is `upstream` of or not.

    It `stalls` if another buffer can hold it up, and `bypasses` the buffer if it can finish a job
    that does not pass through it.
    """
    of_phase, waits_for_stops = residuals.codes, residuals.network_has_long_stops and stalls
    if not of_phase:
        can_be_down = residuals.has_long_stop or waits_for_stops
        return unrestricted_classes((FRESH, DOWN) if can_be_down else (FRESH,))
    idle = [IDLE] * stalls + [DOWN] * waits_for_stops
    codes = tuple(sorted({*of_phase, *idle}))
    if shape.servers > 1:
        return unrestricted_classes(codes)
    internal = {(of_phase[old], of_phase[new]) for old, new, ends in shape.steps if not ends}
    finishing = {of_phase[phase] for phase, _, ends in shape.steps if ends}
    with_job = set(itertools.product(finishing, [FRESH, *idle]))
    on_trigger = {(code, code) for code in codes}
    if bypasses:
        internal |= with_job
    restarts = set(itertools.product(idle, [FRESH, *idle]))
    internal |= restarts
    if upstream:
        on_trigger |= {(FRESH, code) for code in idle}
    else:
        internal |= set(itertools.product(finishing, idle))
        with_job |= restarts
    return ResidualClasses(codes, frozenset(internal), frozenset(with_job), frozenset(on_trigger))


@in_kernels_too
def progress_of(
    servers: int, phases: int, bursty: int, working: int, spare: int, phase_sum: int
) -> float:
    """How far a station is ahead of its usual output, in standard deviations.

    Work already done counts, or with `bursty` times each server in a late phase counts against
    it. The j-th of s servers that are not `working` waits for about j / s of a job. Up to two
    `spare` jobs or places in its other buffers count for a quarter of a job each (tuned).
    """
    slope = -1 / max(phases - 1, 1) if bursty else 1 / phases
    stalled = servers - working
    done = slope * (phase_sum - servers * (phases - 1) / 2)
    ahead = done - stalled * (stalled + 1) / (2 * servers) + min(spare, 2) / 4
    return ahead / math.sqrt(slope * slope * servers * (phases * phases - 1) / 12 + 1 / 12)


@in_kernels_too
def residual_class(
    codes: Indices, has_long_stop: int, phases: int, working: int, phase_sum: int, awaited: int
) -> int:
    """The class of a station, given the first two fields of its `PhaseResiduals`.

    If no server is `working`, it waits for a neighbour whose class is `awaited`.
    """
    if working <= 0:
        return DOWN if awaited == DOWN else IDLE if len(codes) else FRESH
    if len(codes):
        return int(codes[phase_sum])
    return DOWN if has_long_stop and phase_sum == working * (phases - 1) else FRESH


@in_kernels_too
def class_of_last(squares: int, highest: int) -> int:
    """The class of the last of several stations to finish, from their codes' summed `squares`.

    The root of that sum stands in for the mean of the maximum. Unlike the `highest` code it grows
    with their number, so it also tells how many are still missing.
    """
    at = 0
    while at + 1 < len(_JOINT_CLASSES) and _JOINT_CLASSES[at] * _JOINT_CLASSES[at + 1] < squares:
        at += 1
    return DOWN if highest == DOWN else _JOINT_CLASSES[at]


@lru_cache(maxsize=256)
def joint_classes(members: tuple[ResidualClasses, ...], upstream: bool) -> ResidualClasses:
    """The classes of several stations together. If they are `upstream`, triggers change none."""
    low = class_of_last(min(member.codes[0] for member in members) ** 2, 0)
    high = class_of_last(sum(max({*member.codes} - {DOWN}) ** 2 for member in members), 0)
    high = _JOINT_CLASSES[-1] if len(members) > 2 else high
    codes = [code for code in _JOINT_CLASSES if low <= code <= high]
    joint = unrestricted_classes((*codes, *{DOWN} & {member.codes[-1] for member in members}))
    unchanged = frozenset((code, code) for code in joint.codes)
    return joint._replace(on_trigger=unchanged) if upstream else joint
