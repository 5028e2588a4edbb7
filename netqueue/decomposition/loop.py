"""The one loop, which brings any decomposition to its fixed point.

A `one_pass` decomposition has each subsystem updated once. Any other is swept until the residual is
below the tolerance. That is the largest relative change in a subsystem's throughput or content, or
the `imbalance` if that is larger. Between sweeps the characteristics are extrapolated by Anderson's
method. After a stall that begins afresh, and the decomposition is told to `work_harder`.
"""

import math

import numpy as np

from netqueue.decomposition.protocol import Decomposition
from netqueue.errors import ConvergenceError
from netqueue.nodes.numerics.acceleration import Anderson

# All tuned.
MAX_SWEEPS = 1000
_MOST_WORK = 100_000_000  # sweeps times characteristics: a large model gets fewer sweeps
_PATIENCE = 20  # sweeps between two checks for a stall


def iterate(decomposition: Decomposition, tolerance: float) -> list[float]:
    """Bring `decomposition` to its fixed point, and return the residual of each sweep."""
    subsystems = decomposition.subsystems
    if decomposition.one_pass or not subsystems:
        for subsystem in subsystems:
            subsystem.update()
        return [0.0]
    accelerator = Anderson(decomposition.characteristics, decomposition.probabilities)
    watched = np.zeros((len(subsystems), 2))
    residuals: list[float] = []
    affordable = _MOST_WORK // max(decomposition.characteristics.size, 1)
    for _ in range(min(max(affordable, MAX_SWEEPS // 10), MAX_SWEEPS)):
        before, watched = watched, decomposition.sweep()
        moved = abs(watched - before) / np.maximum(abs(watched), 1e-300)
        largest = float(moved.max())
        residuals.append(max(largest, decomposition.imbalance()))
        if not math.isfinite(largest):
            break
        if residuals[-1] < tolerance:
            return residuals
        if _has_stalled(residuals):
            decomposition.work_harder()
            accelerator.restart()
        elif len(residuals) == 1 and decomposition.has_rough_start:
            accelerator.restart()
        else:
            accelerator.step()
    culprit = subsystems[int(np.argmax(moved.max(axis=1)))].name
    raise ConvergenceError(
        f"The iteration did not settle: after {len(residuals)} sweeps the figures at station "
        f"{culprit!r} still move by {residuals[-1]:.2g}, above the tolerance of {tolerance:g}. "
        "Try another effort or method, or use simulate()."
    )


def _has_stalled(residuals: list[float]) -> bool:
    """Whether a check is due, and half of `_PATIENCE` sweeps have not halved the least residual."""
    if len(residuals) % _PATIENCE:
        return False
    return min(residuals[-_PATIENCE // 2 :]) > 0.5 * min(residuals[: -_PATIENCE // 2])
