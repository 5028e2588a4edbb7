"""Renewal streams with mixed Erlang or hyperexponential times, and their overdispersion.

Over an exponential time of mean 1/u, a stationary stream with interarrival transform A has

    index of dispersion - 1 = 2 A(u) / (1 - A(u)) - 2 rate / u,

which goes from 0 on short time scales to SCV - 1 on long ones.
"""

import math
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.compiled import inlined, kernel

_NEGLIGIBLE = 1e-9  # derived: a difference of SCVs that is only rounding
_BISECTIONS = 24  # tuned: steps of the search for a time constant; half as many for an SCV


class RenewalStream(NamedTuple):
    """A stream whose interarrival time has the following transform, with `fast` <= `slow`.

        A(u) = (1 + zero u) / ((1 + fast u)^(phases - 1) (1 + slow u))

    The last three fields are times. With `fast` = `slow` it is a mixture of Erlang distributions of
    `phases` and `phases` - 1 stages. Otherwise it is hyperexponential with two phases.
    """

    phases: float
    zero: float
    fast: float
    slow: float


@inlined
def stream_at(table: Matrix, index: int) -> RenewalStream:
    """The stream in row `index` of `table` [class, 4]."""
    return RenewalStream(table[index, 0], table[index, 1], table[index, 2], table[index, 3])


@kernel
def fit_renewal(rate: float, scv: float, memory: float, max_phases: int) -> RenewalStream:
    """The stream with this rate and SCV, or with the least SCV that `max_phases` allow.

    Above SCV 1 its overdispersion on time scale t is (SCV - 1) t / (t + `memory`). A `memory` of 0
    asks for the hyperexponential with balanced means.
    """
    if scv > 1 + _NEGLIGIBLE:
        memory = memory if memory > 0 else (1 + scv) / (2 * rate)
        total, product = (1 + scv) / (2 * rate) + memory, memory / rate
        slow = 0.5 * (total + math.sqrt(max(total**2 - 4 * product, 0.0)))
        return RenewalStream(2.0, total - 1 / rate, product / slow, slow)
    scv = min(max(scv, 1 / max_phases), 1.0)
    phases = float(math.ceil(1 / scv - 1e-6))
    skip = (phases * scv - math.sqrt(max(phases * (1 + scv) - phases**2 * scv, 0.0))) / (1 + scv)
    skip = skip if phases > 1 and skip > _NEGLIGIBLE else 0.0
    scale = 1 / (rate * (phases - skip))
    return RenewalStream(phases, skip * scale, scale, scale)


def fit_interarrival(
    first: float, second: float, third: float, *, max_phases: int = 10**6
) -> RenewalStream:
    """The stream whose times have two of these moments, or all three where two phases can."""
    scv, spare = second / first**2 - 1, third * first / 6 - second**2 / 4
    memory = 2 * spare / (first * (second - 2 * first**2)) if scv > 1.0001 and spare > 0 else 0.0
    return fit_renewal(1 / first, scv, memory, max_phases)


@inlined
def renewal_rate(stream: RenewalStream) -> float:
    """The mean number of arrivals per time unit."""
    phases, zero, fast, slow = stream
    return 1 / ((phases - 1) * fast + slow - zero)


@kernel
def denominator_surplus(stream: RenewalStream, u: float) -> float:
    """The denominator of A(u) less its numerator, without cancellation near u = 0."""
    phases, zero, fast, slow = stream
    if slow * u < -0.5:
        return (1 + fast * u) ** int(phases - 1) * (1 + slow * u) - 1 - zero * u
    return math.expm1((phases - 1) * math.log1p(fast * u) + math.log1p(slow * u)) - zero * u


@kernel
def overdispersion_at(stream: RenewalStream, time_scale: float) -> float:
    """The index of dispersion less 1, over an exponential time of mean `time_scale`."""
    phases, zero, fast, slow = stream
    rate = renewal_rate(stream)
    if phases == 1:
        return 0.0
    u = 1 / min(time_scale, 1e6 * max(slow, 1 / rate))  # the curve is flat from there on
    if phases * math.log1p(fast * u) > 500:
        return -2 * rate / u
    return 2 * (1 + zero * u) / denominator_surplus(stream, u) - 2 * rate / u


@kernel
def overdispersion_curve(stream: RenewalStream, time_scales: Vector) -> Vector:
    """The index of dispersion less 1 on each of the `time_scales`."""
    curve = np.empty(len(time_scales))
    for index in range(len(time_scales)):
        curve[index] = overdispersion_at(stream, time_scales[index])
    return curve


@kernel
def mean_overdispersion(stream: RenewalStream, time_scales: Vector, weights: Vector) -> float:
    """The index of dispersion less 1, averaged over `time_scales` with these `weights`."""
    total = 0.0
    for index in range(len(time_scales)):
        if weights[index] > 0:
            total += weights[index] * overdispersion_at(stream, time_scales[index])
    return total


@kernel
def match_renewal(
    rate: float, overdispersion: Vector, time_scales: Vector, weights: Vector, max_phases: int
) -> RenewalStream:
    """The stream whose index of dispersion less 1 has the weighted mean of `overdispersion`.

    All three arrays are [time scale]. A smooth stream is found by bisection on its SCV. A bursty
    one has a second parameter, its memory, which also matches the mean under weights that are
    multiplied by the time scale. The bounds on that memory, 0.1 and 4, are tuned.
    """
    effective, effective_late, reach = 0.0, 0.0, 0.0
    for index in range(len(time_scales)):
        effective += weights[index] * overdispersion[index]
        effective_late += weights[index] * time_scales[index] * overdispersion[index]
        reach += weights[index] * time_scales[index]
    if abs(effective) < 1e-6:
        return fit_renewal(rate, 1.0, 0.0, max_phases)
    if effective < 0:
        low, high = 1 / max_phases, 1.0
        for _ in range(_BISECTIONS // 2):
            scv = 0.5 * (low + high)
            if (
                mean_overdispersion(fit_renewal(rate, scv, 0.0, max_phases), time_scales, weights)
                > effective
            ):
                high = scv
            else:
                low = scv
        return fit_renewal(rate, 0.5 * (low + high), 0.0, max_phases)
    low, high = 0.1 * min(1 / rate, reach), 4 * max(1 / rate, reach)
    memory, shown = low, 1.0
    for _ in range(_BISECTIONS):
        memory, shown, shown_late = math.sqrt(low * high), 0.0, 0.0
        for index in range(len(time_scales)):
            part = weights[index] * time_scales[index] / (time_scales[index] + memory)
            shown += part
            shown_late += part * time_scales[index]
        if shown_late * effective > effective_late * shown:
            high = memory
        else:
            low = memory
    return fit_renewal(rate, 1 + effective / shown, memory, max_phases)


def interarrival_cumulants(stream: RenewalStream) -> tuple[float, float, float]:
    """The first three cumulants of the time between arrivals."""
    phases, zero, fast, slow = stream
    first, second, third = ((phases - 1) * fast**n + slow**n - zero**n for n in (1, 2, 3))
    return first, second, 2 * third
