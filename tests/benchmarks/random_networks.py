"""Solve seeded random networks, check the laws, and compare some with the simulator.

python -m tests.benchmarks.random_networks --count 300 --extreme --stations 5
python -m tests.benchmarks.random_networks --count 30 --simulate
python -m tests.benchmarks.random_networks --count 5 --extreme --stations 3 --studies
"""

import argparse
import collections
import contextlib
import math
import signal
import statistics
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import netqueue as nq
from tests.networks.combinations import COMBINED, combined_network
from tests.networks.generator import KINDS, random_network
from tests.networks.laws import check_laws
from tests.networks.uses import check_files, check_reading, check_studies

COLUMNS = "throughput, %", "wip, %", "95th percentile, %", "over the bound"


class TooSlow(BaseException):
    """No handler of the library's may catch it."""


@contextlib.contextmanager
def time_limit(seconds):
    """Interrupt after so much CPU time, unless numba is compiling."""

    def interrupt(_, frame):
        if not any("numba" in at.f_code.co_filename for at, _ in traceback.walk_stack(frame)):
            raise TooSlow(f"over {seconds} s")

    signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def errors_against_simulation(network, result, jobs):
    """In percent: throughput, WIP and the 95th percentile of the time through the network.

    Last is the greater ratio of the first two to their bound plus the simulation's noise.
    """
    check = nq.simulate(network, precision=0.01, max_jobs=jobs, max_seconds=3, progress=False)
    if check.precision > 0.03:
        return None
    errors = {n: getattr(result, n) / getattr(check, n) - 1 for n in ("throughput", "wip")}
    bounds = {n: result.error_bounds[n] + check.error_bounds[n] + 1e-3 for n in errors}
    ratio = max(abs(errors[name]) / bounds[name] for name in errors)
    errors["late"] = math.nan
    with contextlib.suppress(nq.ModelError):  # the method gives no such distribution
        errors["late"] = result.sojourn_quantile(0.95) / check.sojourn_quantile(0.95) - 1
    return *(100 * error for error in errors.values()), ratio


def examine(network, options, label, errors):
    """The outcome for one network. Anything but a refusal by `solve` is raised."""
    with tempfile.TemporaryDirectory() as folder:
        check_files(network, Path(folder))
        start = time.process_time()
        try:
            with time_limit(options.seconds):
                result = nq.solve(network)
        except (nq.UnstableError, nq.ModelError) as error:
            if options.refusals and not isinstance(error, nq.UnstableError):
                print(f"  {label}: {error}", flush=True)
            return type(error).__name__
        if (seconds := time.process_time() - start) > options.seconds / 4:
            print(f"  {label}: {seconds:.1f} s by {result.method}", flush=True)
        check_laws(network, result)
        with time_limit(options.seconds):
            check_reading(result)
        if options.studies:
            with time_limit(10 * options.seconds):
                check_studies(network, result, Path(folder))
    if options.simulate and (found := errors_against_simulation(network, result, options.jobs)):
        errors.append([abs(error) for error in found])
        if errors[-1][0] > 5 or errors[-1][1] > 10:
            shown = "{:+.1f}% {:+.1f}% {:+.1f}%, {:.1f} times the bound".format(*found)
            warned = " (warned)" * bool(result.warnings)
            print(f"  {label}: {shown} by {result.method}{warned}", flush=True)
    return "warned" if result.warnings else "solved"


def run(kind, seeds, options):
    outcomes, errors = collections.Counter(), []
    draw = combined_network if kind in COMBINED else random_network
    for seed in seeds:
        network = draw(kind, seed, options.extreme, options.stations)
        try:
            outcomes[examine(network, options, f"{kind} {seed}", errors)] += 1
        except (Exception, TooSlow) as error:
            outcomes[type(error).__name__] += 1
            at = traceback.extract_tb(error.__traceback__)[-1 - isinstance(error, TooSlow)]
            said = f"{type(error).__name__} {' '.join(str(error).split())[:160]}"
            print(f"  {kind} {seed}: {said} ({Path(at.filename).name}:{at.lineno})", flush=True)
    print(f"{kind}: {dict(outcomes)}", flush=True)
    for at, name in enumerate(COLUMNS if errors else ()):
        column = [found[at] for found in errors if not math.isnan(found[at])] or [math.nan]
        print(f"  {name}: {statistics.fmean(column):.2f}, max {max(column):.1f} ({len(column)})")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS + COMBINED)
    parser.add_argument("--count", type=int, default=100, help="networks of each kind")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--stations", type=int, default=8, help="at most this many in a network")
    parser.add_argument("--seconds", type=float, default=20, help="of CPU time for one solve")
    parser.add_argument("--jobs", type=int, default=1_000_000, help="at most, in a simulation")
    parser.add_argument("--extreme", action="store_true")
    parser.add_argument("--simulate", action="store_true")
    parser.add_argument("--studies", action="store_true", help="also draw, rank, sweep and report")
    parser.add_argument("--refusals", action="store_true", help="print why models are refused")
    options = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", UserWarning)  # doubts about a file, which `load` voices
    for kind in options.kinds:
        run(kind, range(options.first, options.first + options.count), options)


if __name__ == "__main__":
    main()
