"""From one server that is c times as fast to c servers.

While all are busy the two work alike. They differ in the chance that all are busy, and in the
time to the first completion.
"""

import math

from netqueue.nodes.multi_class.renewal import RenewalStream, renewal_rate
from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

POISSON: RenewalStream = RenewalStream(1.0, 0.0, 1.0, 1.0)


@kernel
def _arrival_complement(stream: RenewalStream, u: float) -> tuple[float, float]:
    """1 - E[exp(-u A)] and its slope, for the interarrival time A in units of its mean."""
    rate = renewal_rate(stream)
    phases, zero, fast, slow = (
        stream.phases,
        rate * stream.zero,
        rate * stream.fast,
        rate * stream.slow,
    )
    logarithm = math.log1p(zero * u) - (phases - 1) * math.log1p(fast * u) - math.log1p(slow * u)
    slope = (phases - 1) * fast / (1 + fast * u) + slow / (1 + slow * u) - zero / (1 + zero * u)
    return -math.expm1(logarithm), math.exp(logarithm) * slope


@kernel
def takacs_ratio(servers: int, load: float, stream: RenewalStream) -> float:
    """The chance of delay in the GI/M/c queue over that with one fast server, by Takacs's formula.

    The latter is the root of sigma = A((1 - sigma) / load). `free` is 1 - sigma.
    """
    free = 1.0
    for _ in range(200):
        rest, slope = _arrival_complement(stream, free / load)
        step = (free - rest) / (1 - slope / load)
        free -= step
        if step < 1e-13 * free:
            break
    if free > 1 - 1e-12:
        return 0.0
    total, product = 1 / free, 1.0
    for busy in range(1, servers + 1):
        rest, slope = _arrival_complement(stream, busy / (servers * load))
        product *= (servers - busy + 1) / busy * rest / max(1 - rest, 1e-300)
        gap = servers * free - busy
        total += (
            product
            / rest
            * ((servers * rest - busy) / gap if abs(gap) > 1e-6 else 1 - slope / load)
        )
        if total > 1e200:
            return 0.0
    return min(1 / (total * free * (1 - free)), 1.0)


@inlined
def _residual_tail(mean: float, scv: float, time: float) -> float:
    """The chance that a service under way lasts another `time`.

    Below SCV 1 the tail is a power of a linear function, which is exact for a constant. Above, the
    service time is hyperexponential with balanced means.
    """
    if scv < 1 - 1e-9:
        power = (1 + scv) / (1 - scv)
        return math.exp(power * math.log1p(-time / (power * mean))) if time < power * mean else 0.0
    split = math.sqrt(max(scv - 1, 0.0) / (scv + 1))
    return 0.5 * (math.exp(-(1 + split) * time / mean) + math.exp(-(1 - split) * time / mean))


@kernel
def residual_life_ratio(servers: int, rates: Vector, moments: Matrix) -> float:
    """The mean residual service time, over `servers` times the mean least of that many.

    It is 1 if all times are exponential with one mean. `rates` is [class] and `moments` [class, 3].
    """
    load = second = 0.0
    for j in range(len(rates)):
        load += rates[j] * moments[j, 0]
        second += rates[j] * moments[j, 1]
    residual = second / (2 * load)
    # The trapezoidal rule in the logarithm of time, whose error falls exponentially.
    least, time, step = 0.0, 40 * residual, 0.3
    while time > 1e-10 * least or least == 0:
        tail = 0.0
        for j in range(len(rates)):
            mean = moments[j, 0]
            scv = max(moments[j, 1] / mean**2 - 1, 0.0)
            tail += rates[j] * mean / load * _residual_tail(mean, scv, time)
        least += step * time * tail**servers
        time *= math.exp(-step)
    return residual / (servers * least)


def wait_factor(servers: int, load: float, residual_ratio: float) -> float:
    """The mean wait in the M/G/c queue over that by the Erlang and Pollaczek-Khinchine formulas.

    It interpolates between exponential and constant times so as to be exact in light traffic. There
    it is 1 / `residual_ratio`, which comes from `residual_life_ratio`.
    """
    others = servers - 1
    # Published (Cosmetatos): the M/D/c factor is 1 + heavy. Derived: its cap in light traffic.
    heavy = (1 - load) * others * (math.sqrt(4 + 5 * servers) - 2) / (16 * load * servers)
    constant = heavy / math.hypot(1, heavy * (servers + 1) / others)
    return 1 / (1 + (residual_ratio - 1) * 2 * servers / others * constant / (1 + constant))


def overlap(scv: float) -> float:
    """Twice the mean of the shorter of two service times, over the mean: 2 if they are constant.

    Half of it is the share of the arrivals' pattern that shows in the number of busy servers. Below
    SCV 1 it is a tuned interpolation, and above it is that of the balanced hyperexponential.
    """
    return 2 - math.sqrt(max(scv, 0.0)) * (1.2 - 0.2 * scv) if scv < 1 else 0.5 + 1 / (1 + scv)
