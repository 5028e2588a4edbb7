"""Evaluates many networks on an executor, so that one failure loses none of the others."""

import os
import pickle
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from netqueue.decomposition import solve
from netqueue.errors import ConvergenceError, ModelError, NetqueueError
from netqueue.model import Network
from netqueue.model.arguments import require
from netqueue.results import Result
from netqueue.results.export import station_rows, totals_row

Evaluate = Callable[[Network], Result]
Batch = Mapping[int, Network]

_FEWEST_PER_BATCH, _MOST_PER_BATCH = 4, 8
_FEWEST_BATCHES = 16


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


def failure(error: BaseException) -> Outcome:
    return Outcome(error=f"{type(error).__name__}: {error}")


def outcomes(
    networks: Batch, evaluate: Evaluate, executor: Executor | None, workers: int | None
) -> Generator[tuple[int, Outcome], None, None]:
    """Each network's number and outcome, in the order in which they finish.

    Neighbours share a batch, to start warm. The batches do not depend on the executor, so neither
    do the figures.
    """
    size = min(max(_FEWEST_PER_BATCH, len(networks) // _FEWEST_BATCHES), _MOST_PER_BATCH)
    size = size if isinstance(evaluate, Solver) else 1
    items = list(networks.items())
    batches = [dict(items[at : at + size]) for at in range(0, len(items), size)]
    if executor is not None:
        lost = yield from _submit(executor, batches, evaluate)
        singles = [{number: networks[number]} for number in lost]
        lost = yield from _submit(executor, singles, evaluate)
        yield from ((number, failure(error)) for number, error in lost.items())
    elif workers == 1:
        for batch in batches:
            yield from _evaluate_batch(batch, evaluate).items()
    else:
        yield from _on_local_processes(batches, evaluate, workers or _cores())


def _evaluate_batch(batch: Batch, evaluate: Evaluate) -> dict[int, Outcome]:
    found, start = {}, None
    for number, network in batch.items():
        try:
            result = evaluate(network, start) if isinstance(evaluate, Solver) else evaluate(network)
            require(isinstance(result, Result), "What evaluate gave", result, "a Result")
            found[number], start = Outcome(totals_row(result), station_rows(result)), result
        except Exception as error:  # whatever went wrong is this point's outcome
            found[number] = failure(error)
    return found


def _submit(
    executor: Executor, batches: Sequence[Batch], evaluate: Evaluate
) -> Generator[tuple[int, Outcome], None, dict[int, Exception]]:
    """Yields what comes back, and returns the points that the executor itself lost."""
    futures: dict[Future[dict[int, Outcome]], Batch] = {}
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
        for future in futures:
            future.cancel()
    return lost


def _on_local_processes(
    batches: Sequence[Batch], evaluate: Evaluate, workers: int
) -> Iterator[tuple[int, Outcome]]:
    """A process that dies breaks its pool. The points in hand are then tried alone, one by one."""
    try:
        pickle.dumps(evaluate)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ModelError(
            f"evaluate cannot be sent to another process ({error}). Give a function that is "
            "defined at the top of a module, or a functools.partial of one, or pass workers=1."
        ) from error
    while batches:
        with _pool(min(workers, len(batches))) as pool:
            lost = yield from _submit(pool, batches, evaluate)
        batches = [batch for batch in batches if not lost.keys().isdisjoint(batch)]
        suspects, batches = batches[:workers], batches[workers:]
        for number, network in (item for batch in suspects for item in batch.items()):
            with _pool(1) as pool:
                lost = yield from _submit(pool, [{number: network}], evaluate)
            yield from ((number, failure(error)) for error in lost.values())


def _pool(workers: int) -> ProcessPoolExecutor:
    pool = ProcessPoolExecutor(workers, initializer=_use_one_thread)
    try:
        pool.submit(int).result()
    except BrokenExecutor as error:
        pool.shutdown()
        raise NetqueueError(
            "The sweep's processes could not start. In a script, call sweep under "
            '`if __name__ == "__main__":`, or pass workers=1 to stay in this process.'
        ) from error
    return pool


def _use_one_thread() -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 60)  # Windows allows no larger pool
