"""Evaluates many networks on an executor, so that one failure loses none of the others."""

import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from netqueue.decomposition import solve
from netqueue.errors import ConvergenceError
from netqueue.model import Network
from netqueue.model.arguments import require
from netqueue.results import Result
from netqueue.results.export import class_rows, station_rows, totals_row
from netqueue.studies.processes import Portable, local_pool, usable_cores

Evaluate = Callable[[Network], Result]
Networks = Mapping[int, Network]  # by the number of their point

# Tuned: longer batches start warm more often, and more batches keep more workers busy.
_FEWEST_PER_BATCH, _MOST_PER_BATCH = 4, 8
_FEWEST_BATCHES = 16
_SECONDS_TO_START_PROCESSES = 1.5  # measured: each imports SciPy and numba, and loads the kernels
_DIED = BrokenProcessPool("The process died at this point. It may have run out of memory.")


@dataclass(frozen=True)
class Solver:
    """What evaluates a point unless the user gives a function. It alone can start warm."""

    method: str
    effort: float

    def __call__(self, network: Network, start: Result | None = None) -> Result:
        if start is not None:
            with suppress(ConvergenceError):  # a neighbour may be a poor start
                return solve(network, method=self.method, effort=self.effort, start=start)
        return solve(network, method=self.method, effort=self.effort)


@dataclass(frozen=True)
class Outcome:
    """The figures of one point, which are light to send back, or else its error."""

    totals: Mapping[str, Any] = field(default_factory=dict)
    stations: Sequence[Mapping[str, Any]] = ()
    error: str | None = None
    classes: Sequence[Mapping[str, Any]] = ()


def failure(error: BaseException) -> Outcome:
    """The outcome of a point that ended in `error`."""
    return Outcome(error=f"{type(error).__name__}: {error}")


def outcomes(
    networks: Networks, evaluate: Evaluate, executor: Executor | None, workers: int | None
) -> Generator[tuple[int, Outcome], None, None]:
    """Each network's number and outcome, in the order in which they finish.

    Neighbours share a batch, to start warm. The batches do not depend on the executor, so neither
    do the figures.
    """
    size = min(max(_FEWEST_PER_BATCH, len(networks) // _FEWEST_BATCHES), _MOST_PER_BATCH)
    size = size if isinstance(evaluate, Solver) else 1
    items = list(networks.items())
    batches: list[Networks] = [dict(items[at : at + size]) for at in range(0, len(items), size)]
    if executor is not None:
        yield from _on_executor(executor, batches, evaluate)
    elif workers == 1:
        for batch in batches:
            yield from _evaluations(batch, evaluate)
    else:
        if workers is None and isinstance(evaluate, Solver):
            batches = yield from _briefly_in_this_process(batches, evaluate)
        yield from _on_local_processes(batches, evaluate, workers)


def _evaluations(batch: Networks, evaluate: Evaluate) -> Iterator[tuple[int, Outcome]]:
    """The outcome of each point in turn. A `Solver` starts from the result before."""
    start = None
    for number, network in batch.items():
        try:
            result = evaluate(network, start) if isinstance(evaluate, Solver) else evaluate(network)
            require(isinstance(result, Result), "What evaluate gave", result, "a Result")
            outcome = Outcome(totals_row(result), station_rows(result), None, class_rows(result))
            start = result
        except Exception as error:  # whatever went wrong is this point's outcome
            outcome = failure(error)
        yield number, outcome


def _evaluate_batch(batch: Networks, evaluate: Evaluate) -> dict[int, Outcome]:
    """The task that a worker runs."""
    return dict(_evaluations(batch, evaluate))


def _briefly_in_this_process(
    batches: list[Networks], solver: Solver
) -> Generator[tuple[int, Outcome], None, list[Networks]]:
    """Yields what can be solved in the time that processes take to start, and returns the rest.

    The clock starts after the first point, which loads or compiles the machine code.
    """
    deadline = None
    for at, batch in enumerate(batches):
        found = {}
        for number, outcome in _evaluations(batch, solver):
            deadline = deadline or time.monotonic() + _SECONDS_TO_START_PROCESSES
            if time.monotonic() > deadline and at < len(batches) - 1:
                return batches[at:]
            found[number] = outcome
        yield from found.items()
    return []


def _submit(
    executor: Executor, batches: Sequence[Networks], evaluate: Evaluate, *, cancel: bool
) -> Generator[tuple[int, Outcome], None, dict[int, Exception]]:
    """Yields what comes back, and returns the points that the executor itself lost.

    With `cancel`, an interruption withdraws the batches that have not begun.
    """
    futures: dict[Future[dict[int, Outcome]], Networks] = {}
    lost: dict[int, Exception] = {}
    try:
        for batch in batches:
            try:
                futures[executor.submit(_evaluate_batch, batch, evaluate)] = batch
            except BrokenExecutor as error:
                lost |= dict.fromkeys(batch, error)
        for future in as_completed(futures):
            try:
                found = future.result()
            except Exception as error:  # each kind of executor has its own for a dead worker
                lost |= dict.fromkeys(futures[future], error)
            else:
                yield from found.items()
    finally:
        for future in futures if cancel else ():
            future.cancel()
    return lost


def _on_executor(
    executor: Executor, batches: Sequence[Networks], evaluate: Evaluate
) -> Iterator[tuple[int, Outcome]]:
    """The outcomes from a user's executor. A point that it loses is tried once more, alone."""
    evaluate = evaluate if isinstance(evaluate, Solver) else Portable(evaluate)
    lost = yield from _submit(executor, batches, evaluate, cancel=True)
    singles = [{n: network} for batch in batches for n, network in batch.items() if n in lost]
    lost = yield from _submit(executor, singles, evaluate, cancel=True)
    yield from ((number, failure(error)) for number, error in lost.items())


def _on_local_processes(
    batches: Sequence[Networks], evaluate: Evaluate, workers: int | None
) -> Iterator[tuple[int, Outcome]]:
    """The outcomes from a pool of our own.

    A process that dies breaks its pool. The points in hand are then tried alone, one by one, and
    the others go to a new pool.
    """
    evaluate = evaluate if isinstance(evaluate, Solver) else Portable(evaluate)
    while batches:
        size = min(workers or usable_cores(), len(batches))
        with local_pool(size, evaluate) as pool:
            lost = yield from _submit(pool, batches, evaluate, cancel=False)
        batches = [batch for batch in batches if not lost.keys().isdisjoint(batch)]
        suspects = [{n: network} for batch in batches[:size] for n, network in batch.items()]
        batches = batches[size:]
        while suspects:
            lost = {}
            with local_pool(1, evaluate) as pool:
                while suspects and not lost:
                    lost = yield from _submit(pool, [suspects.pop(0)], evaluate, cancel=False)
            for number, error in lost.items():
                yield number, failure(_DIED if isinstance(error, BrokenExecutor) else error)
