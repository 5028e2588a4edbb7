"""The compiled simulator. It shares no mathematics with the solvers."""

from numbers import Integral
from typing import Literal

from netqueue.errors import ModelError
from netqueue.model import Network
from netqueue.model.arguments import as_number, require, require_network
from netqueue.model.stability import check_stable
from netqueue.results import Result
from netqueue.simulation.control import Run
from netqueue.simulation.engines import EventEngine, RecursionEngine
from netqueue.simulation.layout import Layout
from netqueue.simulation.recursion import has_recursion

FEWEST_JOBS = 100


def simulate(
    network: Network,
    *,
    seed: int = 1,
    precision: float = 0.005,
    max_jobs: int | None = None,
    max_seconds: float | None = None,
    progress: bool = True,
) -> Result:
    """Measure the steady-state performance of `network` by simulation.

    The run finds its own warm-up and stops when the 95% half-widths of throughput and WIP are
    within `precision` of their values. The result's `half_widths` holds those of every figure.
    If `max_jobs` or `max_seconds` ends the run first, the result warns and gives the precision
    reached; without either the budget is a billion services and arrivals. One `seed` gives one
    answer. With `progress`, a long run shows a bar on a terminal.
    """
    return simulate_with(
        "auto",
        network,
        seed=seed,
        precision=precision,
        max_jobs=max_jobs,
        max_seconds=max_seconds,
        progress=progress,
    )


def simulate_with(
    kernel: Literal["auto", "events", "recursion"],
    network: Network,
    *,
    seed: int = 1,
    precision: float = 0.005,
    max_jobs: int | None = None,
    max_seconds: float | None = None,
    progress: bool = False,
) -> Result:
    """`simulate` with the choice of kernel, for tests and benchmarks."""
    _check_arguments(network, seed, precision, max_jobs, max_seconds)
    check_stable(network)
    recurs = kernel != "events" and has_recursion(network)
    if kernel == "recursion" and not recurs:
        raise ModelError(
            "The recursion needs one line or tree of single servers, with one class and "
            "no loss, calendar failures, crews, batches or populations."
        )
    engine = (RecursionEngine if recurs else EventEngine)(Layout(network, int(seed)))
    jobs = None if max_jobs is None else int(max_jobs)
    return Run(engine, float(precision), jobs, max_seconds).finish(progress)


def _check_arguments(
    network: object, seed: object, precision: object, max_jobs: object, max_seconds: object
) -> None:
    require_network(network)
    require(isinstance(seed, Integral), "seed", seed, "a whole number")
    fraction = "a fraction, such as 0.01 for 1%"
    require(1e-12 < as_number(precision) < 1, "precision", precision, fraction)
    if max_jobs is not None:
        enough = f"a number of at least {FEWEST_JOBS}"
        require(as_number(max_jobs) >= FEWEST_JOBS, "max_jobs", max_jobs, enough)
    if max_seconds is not None:
        require(as_number(max_seconds) > 0, "max_seconds", max_seconds, "a positive number")
