"""One family of distributions for the stops that reach a machine from elsewhere.

A remote stop passes through stages with the means m[k] > m[k+1] > ..., from the stage at which it
starts to the last. This is Cumani's canonical form of an acyclic phase-type distribution
(Microelectronics and Reliability 22, 1982), on a fixed geometric grid. A stop that is passed on
keeps its stage, so it loses nothing on its way along a line.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import nnls

from netqueue.nodes.fluid.pseudo_machine import BY_TIME, PseudoMachine
from netqueue.nodes.numerics.arrays import Matrix, Vector

_RATIO = 2.5  # tuned: the most by which the mean of a stage exceeds the next's, at an effort of 1
_SLIGHT = 0.02  # tuned: errors count as relative ones down to this share of a stop's mean
_MOST_STAGES = 8  # tuned


def stop_generator(machine: PseudoMachine) -> Matrix:
    """The generator of a machine's chain, restricted to its stopped states."""
    rates, running = machine.rates[BY_TIME], machine.running
    return np.asarray(rates[running:, running:] - np.diag(rates[running:].sum(axis=1)))


def stage_means(shortest: float, longest: float, effort: float) -> Vector:
    """The grid of means for stops whose phases have means from `shortest` to `longest`."""
    steps = min(math.log(longest / shortest, _RATIO), _MOST_STAGES - 1) * math.sqrt(effort)
    return np.geomspace(longest, shortest, math.ceil(steps - 1e-9) + 1)


def starting_stages(generator: Matrix, means: Vector) -> Matrix:
    """How often a stop that starts in each state of `generator` counts as starting in each stage.

    A buffer that covers an exponential time of rate s leaves E(L - X)+ of a stop L uncovered. The
    weights match that function of s by least squares, and the mean of L exactly.
    """
    return _fitted_weights(tuple(map(tuple, generator.tolist())), tuple(means.tolist())).copy()


@lru_cache(maxsize=1024)  # a study solves the same machines again and again
def _fitted_weights(rates: tuple[tuple[float, ...], ...], grid: tuple[float, ...]) -> Matrix:
    """`starting_stages` for the generator `rates` and the means `grid`."""
    generator, means = np.array(rates), np.array(grid)
    weights = np.zeros((len(generator), len(means)))
    if not len(generator):
        return weights
    stages = np.diag(-1 / means) + np.diag(1 / means[:-1], 1)
    covers = np.geomspace(0.3 / means[0], 3 / means[-1], 2 * len(means) + 2)
    basis, wanted = _uncovered(stages, covers), _uncovered(generator, covers)
    for state, target in enumerate(wanted.T):
        scale = 1 / (target + _SLIGHT * target[-1])
        scale[-1] *= 10
        found = nnls(basis * scale[:, None], target * scale, maxiter=200)[0]
        weights[state] = found * target[-1] / (basis[-1] @ found)
    return weights


def _uncovered(generator: Matrix, covers: Vector) -> Matrix:
    """E(L - X)+ for each rate of X and each starting state, and in a last row E L."""
    size = len(generator)
    residuals = np.linalg.solve(-generator, np.ones(size))
    shifted = covers[:, None, None] * np.eye(size) - generator
    covered = np.linalg.solve(shifted, np.ones((len(covers), size, 1)))[..., 0]
    return np.vstack([residuals - covered, residuals])
