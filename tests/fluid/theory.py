"""Closed forms for a continuous flow through machines of speed 1 that fail only while they work."""

import math

from scipy.integrate import quad


def two_machines(first, second, size):
    """The throughput and the mean level, for two (failure rate, repair rate) and a buffer's `size`.

    With y = (r1 + r2) / (p1 + p2), the density while k machines are up is y^k exp(tilt x). The
    masses follow from the balance of flows at each end.
    """
    (p1, r1), (p2, r2) = first, second
    y, tilt = (r1 + r2) / (p1 + p2), (p2 * r1 - p1 * r2) * (1 / (p1 + p2) + 1 / (r1 + r2))
    inside, moment = (quad(lambda x, k=k: x**k * math.exp(tilt * x), 0, size)[0] for k in (0, 1))
    top = y * math.exp(tilt * size)
    running_empty, starved = y / p2, y * (1 + p1 / p2) / r1
    running_full, blocked = top / p1, top * (1 + p2 / p1) / r2
    total = (1 + y) ** 2 * inside + running_empty + starved + running_full + blocked
    flow = y * (1 + y) * inside + running_empty + running_full
    return flow / total, ((1 + y) ** 2 * moment + size * (running_full + blocked)) / total


def level_behind_a_takt(flow, mttf, mttr, repair_scv):
    """The mean level of an unlimited buffer that gets a constant `flow`.

    With the repairs cut out of time, the level is the workload of an M/G/1 queue.
    """
    down = flow * mttr / mttf
    draining = flow * down / (1 - flow)
    gathered = flow * mttr * (1 + repair_scv) / 2  # so far in a repair, on average
    while_draining = gathered / (1 - down / (1 - flow))
    return draining * while_draining + down * (draining / flow * while_draining + gathered)
