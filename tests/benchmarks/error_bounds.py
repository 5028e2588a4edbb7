"""Calibrate the error bounds on simulated random plants, and write calibration.json.

python -m tests.benchmarks.error_bounds [--cache FILE] [--dry-run]

Run it after any change to a solver's answers. It solves the plants of `bound_references` again,
and simulates nothing. An error is taken to be Student's t, with a scale that is log-linear in the
predictors, widened by the simulation's own noise. The weights maximise the likelihood under a ridge
penalty. The scale is then multiplied until the bounds hold on plants that were left out of the fit.
"""

import argparse
import json
import pickle
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import netqueue as nq
from netqueue.decomposition.choice import is_second_choice
from netqueue.decomposition.methods import supports
from netqueue.decomposition.protocol import Options
from netqueue.results.bounds import calibration
from netqueue.results.bounds.exactness import exact_measures
from netqueue.results.bounds.predictors import predictors_of
from tests.benchmarks.bound_references import references
from tests.networks.plants import random_plant

FILE = Path(calibration.__file__).with_suffix(".json")
# All chosen.
_DEGREES = 5  # of freedom: heavy tails, so that one wild error does not bend the fit
_RIDGE = 10.0  # on the weights of the standardised predictors
_FOLDS = 5
_COVERAGE = 0.93  # a margin over nine in ten, for plants unlike these
_FLOORS = {"throughput": 0.003, "wip": 0.005}  # the simulations can confirm no narrower bound
_FEWEST_PLANTS, _FEWEST_WITH_FEATURE = 30, 5
_LOW_EFFORT = 0.2


class Sample(NamedTuple):
    """One solved figure: its relative error, and the standard deviation of its simulation."""

    family: str
    seed: int
    error: float
    noise: float
    predictors: dict
    features: list


def settings(network, seed):
    """The default for every plant, and other methods and a low effort for some."""
    yield "auto", 1.0
    if seed % 6 == 0:
        yield "auto", _LOW_EFFORT
    others = ["two_moment", "qna"] if seed % 2 else []
    if seed % 6 == 3:
        others += [m for m in ("windows", "fluid") if is_second_choice(m, network, Options(1.0))]
    yield from ((method, 1.0) for method in others if supports(method, network))


def solved(network, method, effort):
    """The result without its bulky parts, or None if the method refuses the plant."""
    try:
        result = nq.solve(network, method=method, effort=effort)
    except nq.NetqueueError:
        return None
    bare = {"_wip_distribution": None, "_wait_distribution": None, "classes": {}}
    stations = {name: replace(found, **bare) for name, found in result.stations.items()}
    return replace(result, stations=stations, _sojourns={}, _state=None, _network=None)


def samples(results):
    """The samples under their method and measure. It adds the missing solutions to `results`."""
    found = defaultdict(list)
    for reference in references():
        plant = reference.family, reference.seed
        network = random_plant(*plant)
        features = [each.name for each in calibration.STRUCTURAL if each.first_use(network)]
        for setting in settings(network, reference.seed):
            if (key := (*plant, *setting)) not in results:
                results[key] = solved(network, *setting)
            if (result := results[key]) is None:
                continue
            predictors = predictors_of(network, result)
            for measure in set(calibration.MEASURES) - exact_measures(network, result):
                value, width = getattr(reference, measure), getattr(reference, f"{measure}_width")
                error, noise = getattr(result, measure) / value - 1, width / value / 2
                found[calibration.name_of(result), measure].append(
                    Sample(*plant, error, noise, predictors, features)
                )
    return found


def fitted_scale(own, floor):
    """The `Fit` of the errors' scale that is most likely."""
    names = [n for n in own[0].predictors if len({each.predictors[n] for each in own}) > 1]
    values = np.array([[each.predictors[name] for name in names] for each in own])
    errors, noises = np.array([(each.error, each.noise) for each in own]).T
    centre = values.mean(axis=0)
    spread = np.maximum(values.std(axis=0), 0.5)  # so that a rare feature gets no huge weight
    design = (values - centre) / spread

    def loss(weights):
        scales = np.exp(2 * (weights[0] + design @ weights[1:]))
        variances = scales + noises**2 + (floor / 4) ** 2
        squares = errors**2 / variances / _DEGREES
        total = (np.log(variances) + (_DEGREES + 1) * np.log1p(squares)).sum() / 2
        slopes = scales / variances * (1 - (_DEGREES + 1) * squares / (1 + squares))
        gradient = np.r_[slopes.sum(), slopes @ design + _RIDGE * weights[1:]]
        return total + _RIDGE * weights[1:] @ weights[1:] / 2, gradient

    start = np.r_[np.log(np.abs(errors).mean() + floor), np.zeros(len(names))]
    constant, *weights = minimize(loss, start, jac=True, method="L-BFGS-B").x
    weights = weights / spread
    terms = map(calibration.Term, weights, values.min(axis=0), values.max(axis=0))
    return calibration.Fit(constant - weights @ centre, dict(zip(names, terms, strict=True)), 0.0)


def calibrated(own, floor):
    """The fit of the bound, and each sample's bound from a fit that has not seen its plant."""
    fits = [
        fitted_scale([each for each in own if each.seed % _FOLDS != fold], floor)
        for fold in range(_FOLDS)
    ]
    scales = np.array([fits[each.seed % _FOLDS].bound(each.predictors) for each in own])
    errors, noises = np.abs([(each.error, each.noise) for each in own]).T
    for factor in np.geomspace(2, 20, 200):  # at 2 the t distribution itself holds nine in ten
        bounds = np.maximum(factor * scales, floor)
        # Noise alone stays within 1.8 deviations as often, and independent spreads add by squares.
        if np.mean(errors <= np.hypot(bounds, 1.8 * noises)) >= _COVERAGE:
            break
    fit = fitted_scale(own, floor)
    return fit._replace(constant=fit.constant + np.log(factor), floor=floor), bounds


def report(label, own, bounds):
    """Print how the bounds hold, for the error beyond the simulation's half-width."""
    excess = np.array([max(abs(each.error) - 2 * each.noise, 0) for each in own])
    print(
        f"{label:28} {len(own):5} solves, hold {np.mean(excess <= bounds):6.1%}, "
        f"passed threefold {np.sum(excess > 3 * bounds):2}, median {np.median(bounds):6.2%}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, help="keep the solutions here, to fit again sooner")
    parser.add_argument("--dry-run", action="store_true", help="write no calibration")
    options = parser.parse_args()
    is_kept = options.cache and options.cache.exists()
    results = pickle.loads(options.cache.read_bytes()) if is_kept else {}
    try:
        found = samples(results)
    finally:
        if options.cache:
            options.cache.write_bytes(pickle.dumps(results))
    methods, met = defaultdict(dict), defaultdict(Counter)
    for (method, measure), own in sorted(found.items()):
        if len(own) < _FEWEST_PLANTS:
            continue
        fit, bounds = calibrated(own, _FLOORS[measure])
        report(f"{method}, {measure}", own, bounds)
        terms = {name: [round(float(x), 3) for x in term] for name, term in fit.terms.items()}
        constant = round(float(fit.constant), 3)
        methods[method][measure] = {"constant": constant, "floor": fit.floor, "terms": terms}
        met[method] |= Counter(name for each in own for name in each.features)
    lines = []
    for method, fits in methods.items():
        features = sorted(n for n, count in met[method].items() if count >= _FEWEST_WITH_FEATURE)
        lines.append(f' "{method}": {json.dumps({"features": features, "fits": fits})}')
    if not options.dry_run:
        FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
