"""`solve`: choose a method, run the loop, and put the result together."""

from dataclasses import replace
from functools import partial
from numbers import Real

from netqueue.decomposition.choice import choose, is_second_choice
from netqueue.decomposition.degeneracy import REMEDY, refuse_degenerate
from netqueue.decomposition.idle_failures import BLIND_TO_IDLE_FAILURES, with_idle_failures
from netqueue.decomposition.loop import iterate
from netqueue.decomposition.methods import METHODS, engine_for
from netqueue.decomposition.protocol import Method, Options
from netqueue.decomposition.warnings import CHECK_BY_SIMULATION
from netqueue.errors import ConvergenceError, ModelError
from netqueue.model import Network
from netqueue.model.arguments import require, require_network
from netqueue.model.deadlock import refuse_deadlock
from netqueue.model.features import CALENDAR_FAILURES, CREWS
from netqueue.model.messages import shown, suggestion
from netqueue.model.stability import check_stable
from netqueue.nodes.numerics.arrays import NumericalError
from netqueue.nodes.numerics.threads import one_blas_thread
from netqueue.results import Result, build_result

MIN_EFFORT, MAX_EFFORT = 0.1, 16.0
_FELL_BACK = (
    "The continuous flow, which suits these stations best, did not settle, so the answer is that "
    f"of method 'windows'. {CHECK_BY_SIMULATION}"
)


def solve(
    network: Network,
    *,
    method: str = "auto",
    effort: float = 1.0,
    tolerance: float | None = None,
    start: Result | None = None,
) -> Result:
    """Predict the steady-state performance of `network`, without simulating.

    `method` is "auto" for the best that applies, or one of "fluid", "windows", "exact", "queues",
    "closed", "pallet_loop", "deterministic", "two_moment" and "qna". `effort`, from 0.1 to 16,
    trades time for accuracy. A method that iterates ends when no throughput or mean content moves
    by more than the relative `tolerance`; each has its own default.
    `start` is the result for a similar network, from which the iteration settles sooner.

    Raises `ModelError` if the method does not apply, `UnstableError` if there is no steady state,
    and `ConvergenceError` if the iteration does not settle.
    """
    _check_arguments(network, method, effort, tolerance, start)
    fully_loaded = check_stable(network)
    refuse_deadlock(network)
    if CREWS.first_use(network):
        from netqueue.decomposition.crews import solve_with_crews

        if method != "auto":
            engine_for(method, network, Options(float(effort)))
        plain = partial(solve, method=method, effort=effort, tolerance=tolerance)
        return solve_with_crews(network, plain, tolerance, start)
    options = Options(float(effort), None if start is None else start._state)
    if is_auto := method == "auto":
        method, options = choose(network, options)
    # "exact" is chosen only after its states have been counted.
    chosen = engine_for(method, network, options, fits=is_auto and method == "exact")
    if fully_loaded and method != "deterministic":
        raise ModelError(
            f"Station {fully_loaded[0]!r} has a load of exactly 1. Its constant times make that "
            f"stable, but method {method!r} needs a load below 1. Method 'deterministic' takes "
            "lines and assembly trees in which nothing at all is random; else use simulate(), or "
            "shorten the station's time a little."
        )
    try:
        result = _solved(network, method, chosen, options, tolerance)
    except ConvergenceError:
        if not (is_auto and method == "fluid"):
            raise
        result = solve(network, method="windows", effort=effort, tolerance=tolerance)
        return replace(result, warnings=(*result.warnings, _FELL_BACK))
    if method in BLIND_TO_IDLE_FAILURES and CALENDAR_FAILURES.first_use(network):
        options = replace(options, start=result._state)
        again = _solved(with_idle_failures(network, result), method, chosen, options, tolerance)
        result = replace(again, _network=network)
    if not is_auto and is_second_choice(method, network, options):
        return replace(result, _diagnostics=result._diagnostics._replace(is_second_choice=True))
    return result


def _solved(
    network: Network, method: str, chosen: Method, options: Options, tolerance: float | None
) -> Result:
    """The checked result of one run of the `chosen` engine."""
    try:
        with one_blas_thread():
            decomposition = chosen.decompose(network, options)
            residuals = iterate(decomposition, tolerance or chosen.tolerance)
            figures = decomposition.figures()
            if figures.diagnostics.effort != options.effort:
                shown = figures.diagnostics._replace(effort=options.effort)
                figures = replace(figures, diagnostics=shown)
            result = build_result(network, method, figures, residuals)
    except NumericalError as error:
        raise ConvergenceError(str(error)) from error
    except ZeroDivisionError as error:  # every method divides by its throughputs
        raise ConvergenceError(
            f"Method {method!r} found no valid solution: a rate came out as 0. {REMEDY}"
        ) from error
    refuse_degenerate(network, result)
    return result


def _check_arguments(
    network: object, method: object, effort: object, tolerance: object, start: object
) -> None:
    """Raise `ModelError` for the first argument of `solve` that is not valid."""
    require_network(network)
    if method not in (known := ("auto", *METHODS)):
        raise ModelError(
            f"There is no method {shown(method)}. {suggestion(method, known, 'methods')}"
        )
    valid = isinstance(effort, Real) and MIN_EFFORT <= float(effort) <= MAX_EFFORT
    require(valid, "effort", effort, f"a number from {MIN_EFFORT:g} to {MAX_EFFORT:g}")
    if tolerance is not None:
        valid = isinstance(tolerance, Real) and 1e-12 <= float(tolerance) <= 0.01
        require(valid, "tolerance", tolerance, "a number from 1e-12 to 0.01")
    if start is not None:
        require(isinstance(start, Result), "start", start, "the Result of an earlier solve()")
