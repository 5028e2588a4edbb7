"""The phase-type distribution by which the solvers know each time of the model.

Each is a Coxian that starts in phase 0 and has the exact mean. docs/methods/fits.md explains them.
"""

import math
from functools import lru_cache

import numpy as np
from pydantic import BaseModel

from netqueue.model import Station, Time
from netqueue.model.distributions import weibull_shape
from netqueue.model.stations import Breakdowns
from netqueue.nodes.markov.fits import (
    Cumulants,
    as_coxian,
    fit_three_moments,
    fit_with_delay,
    gini_of,
    with_mean,
)
from netqueue.nodes.markov.phase_type import PhaseType, fit_two_moments

TWO_MOMENT_KINDS = (None, "constant", "exponential", "erlang")  # fitted by mean and SCV alone

_NEGLIGIBLE = 1e-3  # a disturbance that adds less to the SCV gets no phase of its own
_MOST_DELAY_PHASES = 4


def fit_time(time: Time, max_phases: int) -> PhaseType:
    """A Coxian of at most `max_phases` phases for `time`."""
    if time.distribution in TWO_MOMENT_KINDS:
        return fit_two_moments(time.mean, time.scv, max_phases)
    return _fit_shaped(time, max_phases)


def fit_service(station: Station, job_class: str | None, max_phases: int) -> PhaseType:
    """A Coxian of at most `max_phases` phases for the station's effective process time."""
    if station.breakdowns is None and station.setups is None and not station.rework:
        return fit_time(station.natural_time(job_class), max_phases)
    return _fit_disturbed(station, job_class, max_phases)


@lru_cache(maxsize=256)
def _fit_shaped(time: Time, max_phases: int) -> PhaseType:
    """The fit of a named, sampled or phase-type time, which is exact for the last if it can be."""
    if time.initial is None or time.generator is None:
        return fit_three_moments(_cumulants(time), max_phases, _gini(time))
    given = PhaseType(np.array(time.initial) / sum(time.initial), np.array(time.generator))
    if (exact := as_coxian(given)) is not None and exact.phases <= max_phases:
        return with_mean(exact, time.mean)
    return fit_three_moments(_cumulants(time), max_phases, gini_of(given))


def _gini(time: Time) -> float | None:
    """The Gini coefficient of the kinds of time that can have a long tail."""
    if time.samples is not None:
        count = len(time.samples)
        return float(np.sort(time.samples) @ np.arange(1 - count, count, 2)) / count**2 / time.mean
    if time.distribution == "lognormal":
        return math.erf(math.sqrt(math.log1p(time.scv)) / 2)
    if time.distribution == "weibull":
        return 1 - math.pow(2, -1 / weibull_shape(time.scv))
    return None


@lru_cache(maxsize=1024)
def _fit_disturbed(station: Station, job_class: str | None, max_phases: int) -> PhaseType:
    """The work without its most skewed disturbance, followed now and then by that as a delay."""
    target = process_cumulants(station, job_class)
    # For each disturbance: the station without it, and the SCV of one such delay.
    choices = []
    modes = station._failure_modes
    for at, mode in enumerate(modes):
        others = modes[:at] + modes[at + 1 :]
        choices.append((_unchecked(station, breakdowns=others or None), mode.repair_scv))
    if station.setups is not None:
        choices.append((_unchecked(station, setups=None), station.setups.time.scv))
    if station.rework:
        choices.append((_unchecked(station, rework=0.0), station.natural_time(job_class).scv))
    calmer, scv = min(choices, key=lambda choice: process_cumulants(choice[0], job_class).third)
    calm = process_cumulants(calmer, job_class)
    if max_phases > 1 and abs(target.scv - calm.scv) > _NEGLIGIBLE and target.scv * max_phases > 1:
        most = min(_MOST_DELAY_PHASES, max(max_phases // 3, 2 if scv > 1 else 1), max_phases - 1)
        for phases in range(most, 0, -1):
            delay = fit_two_moments(1.0, scv, phases)
            body = fit_service(calmer, job_class, max_phases - delay.phases)
            if (found := fit_with_delay(target, body, delay, calm.mean)) is not None:
                return found
    return fit_three_moments(target, max_phases)


def process_cumulants(station: Station, job_class: str | None) -> Cumulants:
    """Those of the effective process time of a class."""
    return effective_cumulants(station, station.natural_time(job_class))


def effective_cumulants(station: Station, natural: Time) -> Cumulants:
    """Those of the process time of a job with this `natural` time, by total cumulance."""
    if station.breakdowns is None and station.setups is None and not station.rework:
        return _cumulants(natural)
    mean, variance, third = _interrupted(_cumulants(natural), *station._modes_by("work"))
    again, passes = station.rework, 1 / (1 - station.rework)
    third = passes * third + again * passes**2 * mean * (
        3 * variance + (1 + again) * passes * mean**2
    )
    mean, variance = mean * passes, variance * passes + again * (mean * passes) ** 2
    if (setups := station.setups) is not None:
        setup = Cumulants.from_moments(*(setups.time.moment(k) / setups.every for k in (1, 2, 3)))
        mean, variance, third = mean + setup.mean, variance + setup.variance, third + setup.third
    whole = Cumulants(mean, variance, third)
    for mode in station._modes_by("calendar"):
        whole = _interrupted(whole, mode)
    mean, scv = station._effective_moments(natural)
    return Cumulants(mean, scv * mean**2, whole.third)


def _interrupted(time: Cumulants, *modes: Breakdowns) -> Cumulants:
    """Those of a time to which each mode adds a Poisson number of repairs."""
    mean, variance, third = time
    stretch = 1 + sum(mode.mttr / mode.mttf for mode in modes)
    spread, skew = (sum(mode._repair.moment(k) / mode.mttf for mode in modes) for k in (2, 3))
    third = third * stretch**3 + 3 * stretch * spread * variance + mean * skew
    return Cumulants(mean * stretch, variance * stretch**2 + mean * spread, third)


def _cumulants(time: Time) -> Cumulants:
    """The first three cumulants of `time`."""
    third = time.moment(3) - (1 + 3 * time.scv) * time.mean**3
    return Cumulants(time.mean, time.scv * time.mean**2, third)


def _unchecked(station: Station, **fields: object) -> Station:
    """An unchecked copy: with a shorter mean, the rest can have an SCV past the model's limit."""
    return BaseModel.model_copy(station, update=fields)
