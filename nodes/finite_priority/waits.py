"""Each class's wait at a priority station, from the station's solution with one class."""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_priority.group_chain import counts_found
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.qna.formulas import erlang_delay

_END_LEVELS = 20  # tuned, for speed: the chain keeps so many levels at each end of a long buffer
_MOST_CHAIN_SERVERS = 24  # tuned, for speed: with more, preemption is judged by Erlang's formula
_SCALINGS, _CLOSE = 8, 1e-4  # tuned: the steps that bring the waits this close to their known sum
_TINY = 1e-12


class SharedQueue(NamedTuple):
    """A buffer and its servers, as solved with one class.

    `entries[n]` is the rate of the jobs that enter at once and find n at the station. `replacing`
    is the rate of those that enter after having been blocked. `wait` is the mean time in the
    buffer, and `wait_scv` the SCV of a wait that is not 0.
    """

    servers: int
    is_finite: bool
    entries: Vector
    replacing: float
    wait: float
    wait_scv: float

    @property
    def chance(self) -> float:
        """The share of the entering jobs that wait."""
        delayed = self.entries[self.servers :].sum() + self.replacing
        return float(delayed / (self.entries.sum() + self.replacing))

    @property
    def direct(self) -> float:
        """Of the jobs that wait, the share that has not been blocked."""
        delayed = self.entries[self.servers :].sum()
        return float(delayed / (delayed + self.replacing)) if self.replacing else 1.0


class ClassLoads(NamedTuple):
    """Arrays with an entry for each class, highest priority first.

    A job holds a server for its `service` and then for its `stall`, in which it is not preempted.
    `stall_square` and `hold_square`, of the two together, are second moments. `arrival_scv` is that
    of the class's own stream, and `crowding` the queue that it finds over that which all jobs find.
    """

    rate: Vector
    service: Vector
    service_scv: Vector
    stall: Vector
    stall_square: Vector
    hold_square: Vector
    arrival_scv: Vector
    crowding: Vector


class ClassWaits(NamedTuple):
    """Each class's time in the buffer: its `mean`, its `variance`, and the `chance` of any."""

    mean: Vector
    variance: Vector
    chance: Vector


class _Groups(NamedTuple):
    """For each class, its jobs together with those of all higher classes.

    `work` is the mean number of servers that they hold. While they hold all, departures are `gap`
    apart, and a job that enters waits the time `residual` for the next.
    """

    work: Vector
    gap: Vector
    gap_scv: Vector
    residual: Vector


def priority_waits(
    queue: SharedQueue, classes: ClassLoads, preemptive: bool, conserve_work: bool
) -> ClassWaits:
    """The waits at which the buffer holds as many jobs as with one class, or else as much work."""
    rates, holds, chance = classes.rate, classes.service + classes.stall, queue.chance
    if len(rates) == 1 or queue.wait * chance < _TINY * holds.min():
        variance = queue.wait**2 * max((1 + queue.wait_scv) / max(chance, _TINY) - 1, 0.0)
        return ClassWaits(*(np.full(len(rates), x) for x in (queue.wait, variance, chance)))
    groups, regularity = _groups(queue, classes), _regularity(queue, classes)
    shares, least = groups.work / groups.work[-1], chance * float(groups.residual[-1])
    growth = shares  # t in the package's equation
    if queue.is_finite:
        flows = _ends(queue.entries[queue.servers :])
        departures = 1 + counts_found(flows, queue.replacing, shares, 1) @ np.arange(len(flows))
        if departures[-1] > 1 + _TINY:
            growth = (1 - 1 / departures) / (1 - 1 / departures[-1])
    if preemptive:
        held = _held_by_group(queue, groups, chance * departures if queue.is_finite else None)
        blocked, stall_left = _held_by_blocked_jobs(queue, classes, groups)
        factors = (regularity * held * groups.residual + blocked * stall_left) / groups.residual[-1]
        chances = chance * np.minimum(held + blocked, 1.0)
    else:
        squares = np.cumsum(rates * classes.hold_square)
        factors, chances = 1 + (regularity - 1) * squares / squares[-1], np.full(len(rates), chance)
    crowding = np.cumsum(rates * holds * classes.crowding) / groups.work
    factors *= crowding / crowding[-1]

    def waits_at(wait: float) -> tuple[Vector, Vector]:
        """Each group's wait and each class's, if that of all jobs, averaged by work, is `wait`."""
        poisson = wait / regularity[-1]
        of_groups = np.minimum(
            factors / ((1 - growth) / min(least, poisson) + growth / poisson), wait
        )
        own = np.diff(np.maximum.accumulate(groups.work * of_groups), prepend=0.0) / (rates * holds)
        if preemptive:  # a job that is interrupted has only its residual service left
            higher = np.append(0.0, (of_groups / groups.residual)[:-1]) / queue.servers**0.5
            left = 1 + (classes.service_scv - 1) / 2 * classes.service / holds
            own += np.minimum(classes.service * higher, own / left) * (1 - left)
        return of_groups, own

    wait = queue.wait
    of_groups, waits = waits_at(wait)
    if not conserve_work:
        for _ in range(_SCALINGS):
            if abs((scale := queue.wait * rates.sum() / (rates @ waits)) - 1) < _CLOSE:
                break
            wait *= scale
            of_groups, waits = waits_at(wait)
        waits *= queue.wait * rates.sum() / (rates @ waits)
    exposed = classes.service * preemptive
    return _with_variances(queue, groups, waits, of_groups, chances, growth, exposed)


def _groups(queue: SharedQueue, classes: ClassLoads) -> _Groups:
    """The gaps' SCV gives c constant servers their residual time of 1 / (c + 1) services."""
    work = np.cumsum(classes.rate * (classes.service + classes.stall))
    holds = work / np.cumsum(classes.rate)
    scvs = np.maximum(np.cumsum(classes.rate * classes.hold_square) / work / holds - 1, 0.0)
    gaps, gap_scvs = holds / queue.servers, 1 + (scvs - 1) * 2 / (queue.servers + 1)
    # A job that was blocked enters at a departure, and so waits a whole gap.
    return _Groups(work, gaps, gap_scvs, gaps * (1 + queue.direct * (gap_scvs - 1) / 2))


def _regularity(queue: SharedQueue, classes: ClassLoads) -> Vector:
    """Each group's wait for its own jobs, over that with Poisson arrivals.

    It is Kingman's ratio with the factor of Kraemer and Langenbach-Belz, averaged over the classes.
    """
    holds, excess = classes.service + classes.stall, classes.arrival_scv - 1
    scvs = np.maximum(classes.hold_square / holds**2 - 1, 0.0)
    loads = np.minimum(np.cumsum(classes.rate * holds) / queue.servers, 1.0)[:, None]
    both = np.maximum(classes.arrival_scv + scvs, _TINY)
    exponents = np.where(excess < 0, 2 * excess**2 / (3 * loads * both), excess / (both + 3 * scvs))
    ratios = both / (1 + scvs) * np.exp(-(1 - loads) * exponents)
    weights = np.tri(len(holds)) * classes.rate * classes.hold_square
    mean = (ratios * weights).sum(axis=1) / weights.sum(axis=1)
    return np.asarray(np.maximum(1 + queue.direct * (mean - 1), _TINY))


def _ends(flows: Vector) -> Vector:
    """`flows` without the middle levels of a long buffer."""
    if len(flows) <= 2 * _END_LEVELS:
        return flows
    return np.concatenate([flows[:_END_LEVELS], flows[-_END_LEVELS:]])


def _held_by_group(queue: SharedQueue, groups: _Groups, departures: Vector | None) -> Vector:
    """A group's wait with preemption over that without, in which it waits for `departures`."""
    servers = queue.servers
    if departures is None or servers > _MOST_CHAIN_SERVERS:
        return _all_held(groups.work, groups.work[-1], servers)
    flows = np.concatenate([queue.entries[:servers], _ends(queue.entries[servers:])])
    found = counts_found(flows, queue.replacing, groups.work / groups.work[-1], servers)
    needed = found[:, servers:] @ np.arange(1, len(flows) - servers + 1)
    return np.asarray(np.minimum(needed / needed[-1] * departures[-1] / departures, 1.0))


def _held_by_blocked_jobs(
    queue: SharedQueue, classes: ClassLoads, groups: _Groups
) -> tuple[Vector, Vector]:
    """For each group: what blocked lower jobs add to its chance to wait, and for how long."""
    stalled, square = (
        np.maximum(classes.rate @ values - np.cumsum(classes.rate * values), 0.0)
        for values in (classes.stall, classes.stall_square)
    )
    with_them, alone = (
        _all_held(work, groups.work[-1], queue.servers)
        for work in (groups.work + stalled, groups.work)
    )
    left = square / np.maximum(2 * stalled, _TINY) / queue.servers**0.5
    return queue.direct * (with_them - alone), left


def _all_held(work: Vector, total: float, servers: int) -> Vector:
    """Erlang's chance that each of `work` holds every server, over that of the `total`."""
    chances = [erlang_delay(servers, min(x, servers * (1 - _TINY))) for x in (*work, total)]
    return np.asarray(np.array(chances[:-1]) / max(chances[-1], 1e-300))


def _with_variances(
    queue: SharedQueue,
    groups: _Groups,
    waits: Vector,
    of_groups: Vector,
    chances: Vector,
    growth: Vector,
    exposed: Vector,
) -> ClassWaits:
    """Each wait as a delay cycle: the group's wait, stretched by the higher jobs that overtake.

    They overtake during a further time `exposed`, which is the service under preemption.
    """
    scv = groups.gap_scv[-1]
    first = queue.direct * (4 * (1 + 2 * scv) / (3 * (1 + scv)) - 1) + (1 - queue.direct) * scv
    scvs = first + growth * (queue.wait_scv - first)
    initial = np.minimum(of_groups, waits)
    variances = initial**2 * np.maximum((1 + scvs) / np.maximum(chances, _TINY) - 1, 0.0)
    overtaken = waits - initial
    stretch = 1 + overtaken / np.maximum(initial + exposed, 1e-300)
    # Overtaking jobs bring on more of their kind only as far as the buffer has room for them.
    room = np.append(0.0, (growth * groups.work[-1] / groups.work)[:-1]).clip(0, 1)
    spread = np.append(0.0, (groups.gap * (1 + groups.gap_scv))[:-1])
    variances = stretch**2 * variances + overtaken * stretch * spread * room
    interruptions = exposed * (1 - 1 / stretch) / np.append(1.0, groups.gap[:-1] * queue.servers)
    return ClassWaits(waits, variances, 1 - (1 - chances) / (1 + interruptions))
