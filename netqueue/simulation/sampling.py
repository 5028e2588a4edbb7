"""Random times, drawn a block at a time from the distribution that the model names."""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from netqueue.errors import ModelError
from netqueue.model import Source, Station, Time
from netqueue.model.distributions import normal_parameters, weibull_shape
from netqueue.model.loads import VisitRate
from netqueue.nodes.numerics.arrays import Indices, Matrix, Vector
from netqueue.nodes.numerics.compiled import kernel
from netqueue.simulation.state import REPAIR_ROW, SETUP_ROW

Sampler: TypeAlias = Callable[[int], Vector]
_Repairs: TypeAlias = Callable[[Vector, Vector], None]

MOST_PASSES = 1_000  # by one job, on average, through rework
MOST_JUMPS = 5_000  # between phases, for one time
MOST_FAILURES = 1e12  # in one job
MOST_FAILURE_EVENTS = 1_000  # in one job; each is an event


def random_stream(seed: int, *names: str | None) -> Generator:
    """The stream of one named purpose, which is the same whatever else the model holds."""
    digest = hashlib.blake2b(repr((seed, *names)).encode(), digest_size=16).digest()
    return Generator(np.random.PCG64(int.from_bytes(digest)))


def arrival_sampler(source: Source, seed: int) -> Sampler:
    """The times between a source's jobs."""
    random, owner = random_stream(seed, "source", source.name), f"Source {source.name!r}"
    if source.process is not None:
        return _Walk(np.array(source.process.d0), np.array(source.process.d1), random, owner)
    assert source.interarrival is not None
    return time_sampler(source.interarrival, random, owner)


def service_sampler(
    station: Station, job_class: str | None, seed: int, step: VisitRate | None = None
) -> Sampler:
    """The times for which jobs hold a server: every pass, repair and setup of each.

    If the station `has_stops`, two further rows hold the repairs and the setup. Failures by the
    calendar, and all stops of a station that calls a crew, are events of the kernel instead.
    """
    owner = f"Station {station.name!r}"

    def stream(purpose: str) -> Generator:
        numbered = purpose if step is None else f"{purpose} of step {step.step}"
        return random_stream(seed, numbered, station.name, job_class)

    natural = station.natural_time(job_class) if step is None else step.service
    sampler = time_sampler(natural, stream("service"), owner)
    if station.rework:
        _require(1 / (1 - station.rework), MOST_PASSES, owner, "passes through rework")
        sampler = partial(_with_rework, sampler, station.rework, stream("rework"))
    if not has_stops(station):
        return sampler
    repairs = []
    for at, mode in enumerate(station._modes_by("work")):
        _require(natural.mean / mode.mttf, MOST_FAILURES, owner, "breakdowns")
        random = stream(f"breakdowns {at}" if at else "breakdowns")
        repairs.append(partial(_add_repairs, mode.mttf, mode._repair, random))
    setups = None
    if station.setups is not None:
        setup = time_sampler(station.setups.time, stream("setup times"), owner)
        setups = partial(_setup_times, setup, station.setups.every, stream("setups"))
    return partial(_with_stops, sampler, repairs, setups)


def has_stops(station: Station) -> bool:
    """Whether repairs or setups are drawn as a part of each job's process time."""
    return not has_phases(station) and bool(station.setups or station._modes_by("work"))


def has_phases(station: Station) -> bool:
    """Whether the repairs and setups within a job are events, because one waits for a crew."""
    return any(stop and stop.crew for stop in (*station._modes_by("work"), station.setups))


def setup_sampler(station: Station, seed: int) -> Sampler:
    """For a station that `has_phases`, each job's setup, which is 0 if it needs none."""
    assert station.setups is not None
    times, hits = (random_stream(seed, name, station.name) for name in ("setup times", "setups"))
    setup = time_sampler(station.setups.time, times, f"Station {station.name!r}")
    return partial(_setup_times, setup, station.setups.every, hits)


def failure_samplers(station: Station, longest: float, seed: int) -> list[Sampler]:
    """For a station that `has_phases`, its working times to a failure, and each mode's repairs."""
    owner, modes = f"Station {station.name!r}", station._modes_by("work")
    rate = sum(1 / mode.mttf for mode in modes)
    _require(longest * rate, MOST_FAILURE_EVENTS, owner, "breakdowns beside a crew")
    times = [Time(1 / rate, 1.0), *(mode._repair for mode in modes)]
    return [
        time_sampler(time, random_stream(seed, f"failures {at}", station.name), owner)
        for at, time in enumerate(times)
    ]


def calendar_samplers(
    station: Station, longest: float, seed: int
) -> Iterator[tuple[Sampler, Sampler]]:
    """For each calendar mode, its times to failure and to repair. `longest` is that of a job."""
    owner = f"Station {station.name!r}"
    for at, mode in enumerate(station._modes_by("calendar")):
        _require(longest / mode.mttf, MOST_FAILURE_EVENTS, owner, "failures by the calendar")
        failing, repairing = (
            random_stream(seed, f"{purpose} {at}", station.name)
            for purpose in ("calendar lifetimes", "calendar repairs")
        )
        lifetimes = time_sampler(Time(mode.mttf, 1.0), failing, owner)
        yield lifetimes, time_sampler(mode._repair, repairing, owner)


def time_sampler(time: Time, random: Generator, owner: str) -> Sampler:
    mean, scv = time.mean, time.scv
    if scv < 1e-12:
        return lambda size: np.full(size, mean)
    if time.samples is not None:
        samples = np.array(time.samples)
        return lambda size: random.choice(samples, size)
    if time.initial is not None and time.generator is not None:
        hidden = np.array(time.generator)
        restarts = np.outer(np.maximum(-hidden.sum(axis=1), 0), time.initial)
        return _Walk(hidden, restarts, random, owner)
    if time.low is not None and time.high is not None:
        low, mode, high = time.low, time.mode, time.high
        if mode is None:
            return lambda size: random.uniform(low, high, size)
        return lambda size: random.triangular(low, mode, high, size)
    if time.distribution == "normal":
        return partial(_normal_times, *normal_parameters(mean, scv), random)
    if time.distribution == "lognormal":
        variance = math.log1p(scv)
        return lambda size: random.lognormal(math.log(mean) - variance / 2, variance**0.5, size)
    if time.distribution == "weibull":
        shape = weibull_shape(scv)
        scale = mean / math.gamma(1 + 1 / shape)
        return lambda size: scale * random.weibull(shape, size)
    if scv == 1:
        return lambda size: random.standard_exponential(size) * mean
    if time.distribution is not None or abs(1 / scv - max(1, round(1 / scv))) < 1e-9:
        return lambda size: random.gamma(1 / scv, mean * scv, size)
    return partial(_two_moment_times, time, random)


def _normal_times(location: float, scale: float, random: Generator, size: int) -> Vector:
    """The part of a normal distribution above zero, by inversion of its upper tail."""
    tails = (1 - random.random(size)) * ndtr(location / scale)
    return np.asarray(np.maximum(location - scale * ndtri(tails), 0.0))


def _branches(time: Time) -> tuple[float, tuple[float, float], tuple[float, float]]:
    """Two moments stand for a mix of two Erlangs: the first's chance, their phases and scales."""
    mean, scv = time.mean, time.scv
    if scv >= 1:
        chance = (1 + math.sqrt((scv - 1) / (scv + 1))) / 2
        return chance, (1, 1), (mean / (2 * chance), mean / (2 * (1 - chance)))
    phases = float(math.ceil(1 / scv))
    root = math.sqrt(max(0.0, phases * (1 + scv - phases * scv)))
    chance = min(max((phases * scv - root) / (1 + scv), 0.0), 1.0)
    return chance, (phases - 1, phases), (mean / (phases - chance),) * 2


def _two_moment_times(time: Time, random: Generator, size: int) -> Vector:
    chance, phases, scales = _branches(time)
    first = random.random(size) < chance
    if time.scv >= 1:
        return random.standard_exponential(size) * np.where(first, *scales)
    return np.asarray(random.gamma(phases[1] - first, scales[1]))


def _two_moment_sums(time: Time, random: Generator, counts: Indices) -> Vector:
    """For each count, the sum of so many independent times."""
    if time.scv < 1e-12:
        return counts.astype(np.float64) * time.mean
    chance, phases, scales = _branches(time)
    first = random.binomial(counts, chance)
    rest = random.gamma((counts - first) * phases[1], scales[1])
    return np.asarray(random.gamma(first * phases[0], scales[0]) + rest)


def _with_rework(one_pass: Sampler, chance: float, random: Generator, size: int) -> Vector:
    passes = random.geometric(1 - chance, size)
    return np.add.reduceat(one_pass(int(passes.sum())), passes.cumsum() - passes)


def _with_stops(
    working: Sampler, repairs: Sequence[_Repairs], setups: Sampler | None, size: int
) -> Matrix:
    """Three rows: the process times, and the repairs and the setup within each."""
    rows, work = np.zeros((SETUP_ROW + 1, size)), working(size)
    for add_repairs in repairs:
        add_repairs(work, rows[REPAIR_ROW])
    np.add(work, rows[REPAIR_ROW], out=rows[0])
    if setups is not None:
        rows[SETUP_ROW] = setups(size)
        rows[0] += rows[SETUP_ROW]
    return rows


def _add_repairs(mttf: float, repair: Time, random: Generator, work: Vector, sums: Vector) -> None:
    """Exponential lifetimes in working time make the failures during a job a Poisson count."""
    is_constant = work[0] == work[-1] and (work == work[0]).all()  # one mean draws faster
    failures = random.poisson((work[0] if is_constant else work) / mttf, len(work))
    hit = np.flatnonzero(failures)
    sums[hit] += _two_moment_sums(repair, random, failures[hit])


def _setup_times(setup: Sampler, every: float, random: Generator, size: int) -> Vector:
    times = np.zeros(size)
    hit = np.flatnonzero(random.random(size) * every < 1)
    times[hit] = setup(len(hit))
    return times


def _require(value: float, limit: float, owner: str, what: str) -> None:
    if value > limit * (1 + 1e-9):
        raise ModelError(
            f"{owner}: one time takes {value:.3g} {what} on average, and the simulator plays at "
            f"most {limit:g}. Give the whole time by its mean and SCV instead."
        )


class _Walk:
    """The times between the `marked` jumps of a Markov chain that also makes `hidden` ones."""

    def __init__(self, hidden: Matrix, marked: Matrix, random: Generator, owner: str) -> None:
        self.rates = -hidden.diagonal()
        jumps = np.hstack([hidden + np.diag(self.rates), marked]).cumsum(axis=1)
        self.thresholds = jumps / jumps[:, -1:]
        self.random = random
        balance = (hidden + marked).T / self.rates.max()
        balance[-1] = 1.0
        shares = np.linalg.lstsq(balance, np.eye(len(balance))[-1], rcond=None)[0].clip(0)
        entering = shares @ marked
        _require(shares @ self.rates / entering.sum(), MOST_JUMPS, owner, "changes of phase")
        self.phase = int(random.choice(len(entering), p=entering / entering.sum()))

    def __call__(self, size: int) -> Vector:
        times, done = np.zeros(size), 0
        while done < size:
            stays, chances = self.random.standard_exponential(size), self.random.random(size)
            done, self.phase = _walk(
                self.rates, self.thresholds, stays, chances, times, done, self.phase
            )
        return times


@kernel
def _walk(
    rates: Vector,
    thresholds: Matrix,
    stays: Vector,
    chances: Vector,
    times: Vector,
    done: int,
    phase: int,
) -> tuple[int, int]:
    """Add to `times` from index `done` on, until they are complete or the draws are used up."""
    for step in range(len(stays)):
        times[done] += stays[step] / rates[phase]
        jump = 0
        while chances[step] >= thresholds[phase, jump]:
            jump += 1
        phase = jump % len(rates)
        done += jump >= len(rates)
        if done == len(times):
            break
    return done, phase
