"""Renewal streams whose times are mixed Erlang or hyperexponential."""

import math
from typing import TypeAlias

import numpy as np

from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

# (n, a, b, d) for the transform (1 + a u) / ((1 + b u) ** (n - 1) (1 + d u)), with b <= d.
Renewal: TypeAlias = tuple[float, float, float, float]

_NEGLIGIBLE = 1e-9
_BISECTIONS = 24


@kernel
def fit_renewal(rate: float, scv: float, memory: float, max_phases: int) -> Renewal:
    """The stream with this rate and SCV, or the least SCV that `max_phases` allow.

    Above SCV 1 its counts forget the past in a mean time `memory`; 0 asks for balanced means.
    """
    if scv > 1 + _NEGLIGIBLE:
        memory = memory if memory > 0 else (1 + scv) / (2 * rate)
        total, product = (1 + scv) / (2 * rate) + memory, memory / rate
        slow = 0.5 * (total + math.sqrt(max(total**2 - 4 * product, 0.0)))
        return 2.0, total - 1 / rate, product / slow, slow
    scv = min(max(scv, 1 / max_phases), 1.0)
    phases = float(math.ceil(1 / scv - 1e-6))
    skip = (phases * scv - math.sqrt(max(phases * (1 + scv) - phases**2 * scv, 0.0))) / (1 + scv)
    skip = skip if phases > 1 and skip > _NEGLIGIBLE else 0.0
    scale = 1 / (rate * (phases - skip))
    return phases, skip * scale, scale, scale


def fit_gaps(first: float, second: float, third: float, *, max_phases: int = 10**6) -> Renewal:
    """The stream whose times have two of these moments, or all three where two phases can."""
    scv, spare = second / first**2 - 1, third * first / 6 - second**2 / 4
    memory = 2 * spare / (first * (second - 2 * first**2)) if scv > 1.0001 and spare > 0 else 0.0
    return fit_renewal(1 / first, scv, memory, max_phases)


@inlined
def renewal_rate(stream: Renewal) -> float:
    phases, zero, fast, slow = stream
    return 1 / ((phases - 1) * fast + slow - zero)


@kernel
def denominator_surplus(stream: Renewal, u: float) -> float:
    """The denominator of the transform less its numerator, without cancellation near u = 0."""
    phases, zero, fast, slow = stream
    if slow * u < -0.5:
        return (1 + fast * u) ** int(phases - 1) * (1 + slow * u) - 1 - zero * u
    return math.expm1((phases - 1) * math.log1p(fast * u) + math.log1p(slow * u)) - zero * u


@kernel
def excess_dispersion(stream: Renewal, horizon: float) -> float:
    """Variance over mean of the counts, less 1, over an exponential time of mean `horizon`."""
    phases, zero, fast, slow = stream
    rate = renewal_rate(stream)
    if phases == 1:
        return 0.0
    u = 1 / min(horizon, 1e6 * max(slow, 1 / rate))  # the curve is flat from there on
    if phases * math.log1p(fast * u) > 500:
        return -2 * rate / u
    return 2 * (1 + zero * u) / denominator_surplus(stream, u) - 2 * rate / u


@kernel
def excess_curve(stream: Renewal, horizons: Vector) -> Vector:
    curve = np.empty(len(horizons))
    for index in range(len(horizons)):
        curve[index] = excess_dispersion(stream, horizons[index])
    return curve


@kernel
def felt_excess(stream: Renewal, horizons: Vector, weights: Vector) -> float:
    """The excess dispersion averaged over `horizons`."""
    total = 0.0
    for index in range(len(horizons)):
        if weights[index] > 0:
            total += weights[index] * excess_dispersion(stream, horizons[index])
    return total


@kernel
def match_renewal(
    rate: float, excess: Vector, horizons: Vector, weights: Vector, max_phases: int
) -> Renewal:
    """The renewal stream whose excess dispersion has the same weighted mean as `excess`.

    A bursty one has a second parameter, which matches the mean weighted towards long horizons.
    """
    felt, felt_late, reach = 0.0, 0.0, 0.0
    for index in range(len(horizons)):
        felt += weights[index] * excess[index]
        felt_late += weights[index] * horizons[index] * excess[index]
        reach += weights[index] * horizons[index]
    if abs(felt) < 1e-6:
        return fit_renewal(rate, 1.0, 0.0, max_phases)
    if felt < 0:
        low, high = 1 / max_phases, 1.0
        for _ in range(_BISECTIONS // 2):
            scv = 0.5 * (low + high)
            if felt_excess(fit_renewal(rate, scv, 0.0, max_phases), horizons, weights) > felt:
                high = scv
            else:
                low = scv
        return fit_renewal(rate, 0.5 * (low + high), 0.0, max_phases)
    low, high = 0.1 * min(1 / rate, reach), 4 * max(1 / rate, reach)
    memory, shown = low, 1.0
    for _ in range(_BISECTIONS):
        memory, shown, shown_late = math.sqrt(low * high), 0.0, 0.0
        for index in range(len(horizons)):
            part = weights[index] * horizons[index] / (horizons[index] + memory)
            shown += part
            shown_late += part * horizons[index]
        if shown_late * felt > felt_late * shown:
            high = memory
        else:
            low = memory
    return fit_renewal(rate, 1 + felt / shown, memory, max_phases)


def gap_cumulants(stream: Renewal) -> tuple[float, float, float]:
    """The first three cumulants of the time between arrivals."""
    phases, zero, fast, slow = stream
    first, second, third = ((phases - 1) * fast**n + slow**n - zero**n for n in (1, 2, 3))
    return first, second, 2 * third
