"""Joins two processes, and projects the result back onto a few modes."""

import math

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, NumericalError
from netqueue.nodes.single_class.balancing import Basis, balance
from netqueue.nodes.single_class.banded import SAME
from netqueue.nodes.single_class.joint_process import JointProcess
from netqueue.nodes.single_class.processes import ProcessPort, Rates, ReducedProcess

# Tuned: a mode is spurious unless it dies out at this share of the slowest true rate. One that
# oscillates, as in a periodic flow, may grow by this share of its frequency.
LEAST_DECAY, SWING = 0.6, 0.1
# Tuned: the factor by which a truncation error upstream matters less after each join.
FADING = 0.7


def join(
    first: ReducedProcess, second: ReducedProcess, exits: Rates, entries: Rates, max_size: int
) -> ReducedProcess:
    """The two processes as one of at most `max_size` states, or one more than it has exits.

    `exits` has the total arrival rate at each destination to keep, and `entries` the rate still to
    come in through each entry to keep. An entry that is not kept gets Poisson arrivals.
    """
    totals, inflows = dict(exits), dict(entries)
    joint = JointProcess.of(first, second, list(totals), list(inflows))
    slowest, fastest = min(first.slowest, second.slowest), max(first.fastest, second.fastest)
    if not joint.exits or fastest < slowest:
        return ReducedProcess.poisson(joint.exits)
    states = len(joint.bands) * joint.bands.shape[2]
    if states <= max_size and not joint.plugged and len(joint.bands) == 1:
        effects = joint.effects(np.eye(states), True).swapaxes(1, 2)
        ports = _ports(joint, effects, inflows)
        lost = max(first.lost, second.lost)
        return ReducedProcess(
            joint.bands[0, SAME], slowest, first.fastest + second.fastest, *ports, lost
        )
    weights = [totals[name] ** -0.5 for name in joint.exits]
    weights += [inflows[name] ** 0.5 for name in joint.entries]
    try:
        basis = balance(joint, np.array(weights), slowest, fastest, max_size)
        generator = basis.measures @ joint.drifts(basis.functions)
        generator[0] = generator[:, 0] = 0.0
        kept, speeds = _stable_modes(generator, basis)
    except np.linalg.LinAlgError as error:
        raise NumericalError("The reduction of a flow lost its accuracy.") from error
    effects = basis.measures[kept] @ joint.effects(basis.functions[kept], True).swapaxes(1, 2)
    lost = np.delete(basis.strengths, kept).max(initial=0.0) / basis.strengths.max()
    return ReducedProcess(
        generator[kept][:, kept],
        min(speeds, default=math.inf),
        max(speeds, default=0.0),
        *_ports(joint, effects, inflows),
        max(float(lost), FADING * first.lost, FADING * second.lost),
    )


def _ports(
    joint: JointProcess, effects: Matrix, inflows: dict[int, float]
) -> tuple[dict[int, ProcessPort], dict[int, ProcessPort]]:
    """The reduced process's exits and entries, from their `effects` [port, state, state]."""
    count = len(joint.exits)
    effects[:, 0, 0] = effects[count:, :, 0] = 0.0
    return (
        {name: ProcessPort(rate, effects[i]) for i, (name, rate) in enumerate(joint.exits.items())},
        {
            name: ProcessPort(inflows[name], effects[count + i])
            for i, name in enumerate(joint.entries)
        },
    )


def _stable_modes(generator: Matrix, basis: Basis) -> tuple[Indices, list[float]]:
    """The states to keep, and the speeds of their modes.

    A projection can have a spurious mode. Then the state with the largest part in it for its
    strength goes, a forced one last.
    """
    kept = np.arange(len(generator))
    while len(kept) > 1:
        modes = kept[1:]
        roots, shapes = np.linalg.eig(generator[modes][:, modes])
        growth = roots.real - SWING * np.abs(roots.imag) + LEAST_DECAY * basis.slowest
        worst = int(growth.argmax())
        if growth[worst] < 0:
            return kept, np.abs(roots).tolist()
        part = np.abs(shapes[:, worst] * np.linalg.inv(shapes)[worst])
        blame = part / (basis.strengths[modes] + 1e-12)
        if modes[-1] >= basis.forced:
            blame[modes < basis.forced] = -1.0
        kept = np.delete(kept, 1 + blame.argmax())
    return kept, []
