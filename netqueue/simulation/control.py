"""Runs an engine batch by batch, until the precision is reached or the budget is spent."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from netqueue.errors import ConvergenceError
from netqueue.model.doubts import unconnected_stations
from netqueue.progress import ProgressBar
from netqueue.results import Result
from netqueue.simulation.batches import MOST_BATCHES, Batches
from netqueue.simulation.diagnosis import check_deadlock, growing, longest_queue
from netqueue.simulation.engines import SimulationEngine
from netqueue.simulation.horizon import horizon
from netqueue.simulation.layout import UNLIMITED
from netqueue.simulation.measures import Measures
from netqueue.simulation.state import ELAPSED

DEFAULT_STEPS = 1_000_000_000  # the budget if none is given
_FEWEST_BATCHES = 4
_MOST_CORRELATION = 0.35  # between neighbouring batches that count as long enough
_ROUGH = 0.05  # a wider interval is often narrow by luck, so it must hold in twice the run too
_LONG_QUEUE = 10_000
_SURE_GROWTH = 8  # standard errors
_PROGRESS_DELAY = 1.0  # seconds


@dataclass(frozen=True)
class _Verdict:
    precision: float
    settled: bool  # the warm-up is over, and the batches are nearly independent
    elapsed: float


class Run:
    """One simulation. It looks at its intervals only now and then, lest it stop on a lucky dip."""

    def __init__(
        self,
        engine: SimulationEngine,
        precision: float,
        max_jobs: int | None,
        max_seconds: float | None,
    ) -> None:
        self._engine, self._precision = engine, precision
        self._last_job = min(max_jobs or UNLIMITED, UNLIMITED)
        self._last_step = DEFAULT_STEPS if max_jobs is None and max_seconds is None else math.inf
        self._max_seconds = max_seconds or math.inf
        self._batches = Batches(len(engine.state.tally))
        self._measures = Measures(engine.layout, engine.state, self._batches)
        self._horizon, self._rarest = horizon(engine.layout.network, precision)
        self._expected_steps = 0.0

    def finish(self, progress: bool) -> Result:
        engine, batches = self._engine, self._batches
        engine.advance(0, 0)  # compile before the clock starts
        self._deadline = time.monotonic() + self._max_seconds
        state = engine.state
        length = max(2048, 64 * (len(state.stations) + len(state.entries)) + 4 * len(state.servers))
        length += len(state.visits) * bool(engine.layout.steps) + engine.layout.population
        length = max(1, min(length, self._last_job // MOST_BATCHES))
        next_look = length * MOST_BATCHES / 2
        passed = False
        with ProgressBar("Simulating", None, progress, _PROGRESS_DELAY) as bar:
            while self._play_batch(length, bar):
                if batches.count == MOST_BATCHES:
                    batches.merge_pairs()
                    length *= 2
                if engine.steps >= next_look and batches.count >= MOST_BATCHES / 2:
                    verdict = self._look()
                    passed_before, passed = passed, (shortfall := self._shortfall(verdict)) <= 1
                    if passed and (passed_before or verdict.precision <= _ROUGH):
                        return self._result(verdict)
                    shortfall = 2.0 if passed else shortfall
                    self._expected_steps = engine.steps * shortfall
                    growth = min(shortfall / 2, self._room_to_grow(), 8.0)
                    next_look = engine.steps * max(growth, min(shortfall, 2.0), 1.1)
                    # Go straight to the length that the batches will have at the next look.
                    while next_look > MOST_BATCHES * length:
                        batches.merge_pairs()
                        length *= 2
        return self._result(self._look())

    def _room_to_grow(self) -> float:
        """By what factor the run can grow before its budget of jobs or steps ends."""
        engine = self._engine
        return min(self._last_job / (engine.jobs or 1), self._last_step / engine.steps)

    def _play_batch(self, length: int, bar: ProgressBar) -> bool:
        """Say whether there is budget for another."""
        engine = self._engine
        end, in_budget = engine.steps + length, True
        while in_budget and engine.steps < end:
            engine.advance(end, self._last_job)
            expected = min(self._expected_steps, self._last_step)
            bar.show(engine.steps, max(expected, engine.steps + 1))
            in_budget = engine.jobs < self._last_job and engine.steps < self._last_step
            in_budget = in_budget and time.monotonic() < self._deadline
        self._batches.close(engine.state.tally)
        return in_budget

    def _look(self) -> _Verdict:
        """Set the warm-up, and judge the batches after it."""
        batches, measures = self._batches, self._measures
        check_deadlock(self._engine.layout, self._engine.state)
        if batches.count < _FEWEST_BATCHES or not self._engine.jobs:
            return _Verdict(math.inf, False, 0.0)
        batches.warm_up = 1
        watched = [measures.throughput(), measures.wip(), *measures.loop_contents()]
        cut = max(estimate.warm_up() for estimate in watched)
        settled = cut < (batches.count - 1) // 2
        batches.warm_up += cut
        precision = 0.0
        for estimate in (measures.throughput(), measures.wip()):
            settled &= estimate.is_exact or float(estimate.correlation) < _MOST_CORRELATION
            relative = estimate.half_width / estimate.value if estimate.value else math.inf
            precision = max(precision, float(relative))
        for estimate in measures.loop_contents():
            settled &= estimate.is_exact or float(estimate.correlation) < _MOST_CORRELATION
        elapsed = float(batches.read(ELAPSED).sum())
        if not settled and elapsed >= self._horizon and self._keeps_growing():
            raise growing(self._engine.layout, self._engine.state)
        return _Verdict(precision, settled, elapsed)

    def _keeps_growing(self) -> bool:
        """Whether a queue is long and rises far more steadily than chance would make it."""
        state = self._engine.state
        index, level = longest_queue(self._engine.layout, state)
        rooms = state.buffers["room"]
        if level < _LONG_QUEUE + rooms[rooms < UNLIMITED].sum() + self._engine.layout.population:
            return False
        levels = self._measures.levels(index)
        rises = np.diff(levels.times @ levels.middles / levels.elapsed)
        return len(rises) > 10 and rises.mean() * len(rises) ** 0.5 > _SURE_GROWTH * rises.std()

    def _shortfall(self, verdict: _Verdict) -> float:
        """By what factor the run is too short."""
        return max(
            (verdict.precision / self._precision) ** 2,
            1.0 if verdict.settled else 1.5,
            self._horizon / verdict.elapsed if verdict.elapsed else math.inf,
        )

    def _result(self, verdict: _Verdict) -> Result:
        jobs = self._engine.jobs
        if verdict.precision == math.inf:
            raise ConvergenceError(
                f"The budget ended the simulation after {jobs:,} jobs, of which too few had come "
                "through the whole network for any estimate. Raise max_jobs or max_seconds."
            )
        network = self._engine.layout.network
        warnings = [*network.warnings, *unconnected_stations(network)]
        if self._shortfall(verdict) > 1:
            warnings.append(
                f"The budget ended the run after {jobs:,} jobs, at a precision of "
                f"{verdict.precision:.2g} where {self._precision:g} was asked for. "
                "Raise max_jobs or max_seconds to go on."
            )
        if not verdict.settled:
            warnings.append(
                "The run still drifts, so its intervals may be too narrow. The network fills "
                "slowly, or it is overloaded."
            )
        if verdict.elapsed < self._horizon:
            warnings.append(
                f"The run has seen too few of the long times of {self._rarest}, "
                "so its intervals may be too narrow."
            )
        result = self._measures.result()
        return replace(result, precision=verdict.precision, jobs=jobs, warnings=tuple(warnings))
