"""The two-moment formulas of Whitt's Queueing Network Analyzer (QNA)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector


class SourceMoments(NamedTuple):
    """A source by the number of its `station`, its `rate` and its interarrival `scv`."""

    station: int
    rate: float
    scv: float


def arrival_scvs(
    routing: Matrix,
    rates: Vector,
    loads: Vector,
    busy_scvs: Vector,
    sources: list[SourceMoments],
) -> Vector:
    """The SCV of the time between arrivals at each station, from one linear system.

    `routing` [from, to] has a zero diagonal, and the other arrays are [station]. `busy_scvs` is the
    SCV of a station's departures at full load.
    """
    safe = np.where(rates > 0, rates, 1.0)
    parts = rates[:, None] * routing / safe
    squares, outside = (parts**2).sum(axis=0), np.zeros(len(rates))
    for station, rate, scv in sources:
        squares[station] += (rate / safe[station]) ** 2
        outside[station] += rate / safe[station] * (scv - 1)
    # Many streams at a light load look Poisson; at a heavy load their variances add up.
    streams = 1 / np.where(squares > 0, squares, 1.0)
    weights = 1 / (1 + 4 * (1 - loads) ** 2 * (streams - 1))
    passed = (parts * routing * weights).T
    known = weights * outside + passed @ (loads**2 * (busy_scvs - 1))
    excess = np.linalg.solve(np.eye(len(rates)) - passed * (1 - loads**2), known)
    return np.asarray(np.maximum(1 + excess, 0.0))


def erlang_delay(servers: int, work: float) -> float:
    """The chance to wait in M/M/c when `work` servers are busy on average."""
    loss = 1.0
    for count in range(1, servers + 1):
        loss = work * loss / (count + work * loss)
    return loss / (1 - work / servers * (1 - loss))


@dataclass(frozen=True)
class TwoMomentWait:
    """The mean wait in units of the mean service time, its chance, and its SCV when positive."""

    mean: float
    chance: float
    scv: float

    @classmethod
    def of(
        cls, servers: int, load: float, arrival_scv: float, service_scv: float
    ) -> "TwoMomentWait":
        """The wait in the GI/G/c queue with this load per server and these SCVs."""
        spread = arrival_scv + service_scv
        if load <= 0 or spread <= 0:
            return cls(0.0, 0.0, 1.0)
        if servers > 1:
            chance = erlang_delay(servers, servers * load)
            return cls(chance / (servers * (1 - load)) * spread / 2, chance, 1.0)
        # One server: the refinements of Kraemer and Langenbach-Belz.
        mean = load / (1 - load) * spread / 2
        # Their chance to wait is load + (arrival SCV - 1) load (1 - load) `bend`.
        curve = load**2 * (4 * arrival_scv + service_scv)
        if arrival_scv < 1:
            mean *= math.exp(-2 * (1 - load) * (1 - arrival_scv) ** 2 / (3 * load * spread))
            bend = (1 + arrival_scv + load * service_scv) / (1 + load * (service_scv - 1) + curve)
        else:
            bend = 4 * load / (arrival_scv + curve)
        chance = load + (arrival_scv - 1) * load * (1 - load) * bend
        # The third moment of the service time over its cubed mean: of a gamma, or of a balanced
        # hyperexponential. With it the SCV of a positive wait is that in M/G/1.
        if service_scv < 1:
            third = (2 * service_scv + 1) * (service_scv + 1)
        else:
            third = 3 * service_scv * (service_scv + 1)
        scv = 2 * load - 1 + 4 * (1 - load) * third / (3 * (service_scv + 1) ** 2)
        return cls(mean, min(max(chance, 1e-12), 1.0), scv)
