"""Joins two blocks, and projects the result back onto a few modes."""

import math

import numpy as np

from netqueue.nodes.numerics.arrays import Indices, Matrix, NumericalError
from netqueue.nodes.single_class.balancing import Basis, balance
from netqueue.nodes.single_class.banded import SAME
from netqueue.nodes.single_class.blocks import Block, Port, Rates
from netqueue.nodes.single_class.product import Product

# A mode is spurious unless it dies out at this share of the slowest true rate. One that swings,
# as in a periodic flow, may grow by this share of its frequency.
LEAST_DECAY, SWING = 0.6, 0.1
# What was lost upstream matters less with every station that the flow passes.
FADING = 0.7


def join(first: Block, second: Block, exits: Rates, entries: Rates, max_size: int) -> Block:
    """The two blocks as one of at most `max_size` states, or one more than it has exits.

    `exits` has the total arrival rate at each destination to keep, and `entries` the rate still
    to come in through each entry to keep. An entry that is not kept gets Poisson arrivals.
    """
    totals, inflows = dict(exits), dict(entries)
    product = Product.of(first, second, list(totals), list(inflows))
    slowest, fastest = min(first.slowest, second.slowest), max(first.fastest, second.fastest)
    if not product.exits or fastest < slowest:
        return Block.poisson(product.exits)
    states = len(product.bands) * product.bands.shape[2]
    if states <= max_size and not product.plugged and len(product.bands) == 1:
        effects = product.effects(np.eye(states), True).swapaxes(1, 2)
        ports = _ports(product, effects, inflows)
        lost = max(first.lost, second.lost)
        return Block(product.bands[0, SAME], slowest, first.fastest + second.fastest, *ports, lost)
    weights = [totals[name] ** -0.5 for name in product.exits]
    weights += [inflows[name] ** 0.5 for name in product.entries]
    try:
        basis = balance(product, np.array(weights), slowest, fastest, max_size)
        generator = basis.measures @ product.drifts(basis.functions)
        generator[0] = generator[:, 0] = 0.0
        kept, speeds = _stable_modes(generator, basis)
    except np.linalg.LinAlgError as error:
        raise NumericalError("The reduction of a flow lost its accuracy.") from error
    effects = basis.measures[kept] @ product.effects(basis.functions[kept], True).swapaxes(1, 2)
    lost = np.delete(basis.strengths, kept).max(initial=0.0) / basis.strengths.max()
    return Block(
        generator[kept][:, kept],
        min(speeds, default=math.inf),
        max(speeds, default=0.0),
        *_ports(product, effects, inflows),
        max(float(lost), FADING * first.lost, FADING * second.lost),
    )


def _ports(
    product: Product, effects: Matrix, inflows: dict[int, float]
) -> tuple[dict[int, Port], dict[int, Port]]:
    count = len(product.exits)
    effects[:, 0, 0] = effects[count:, :, 0] = 0.0
    return (
        {name: Port(rate, effects[i]) for i, (name, rate) in enumerate(product.exits.items())},
        {name: Port(inflows[name], effects[count + i]) for i, name in enumerate(product.entries)},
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
