"""`slotted_delays`: the exact delay of each type of customer in a discrete-time queue."""

from collections.abc import Mapping, Sequence
from numbers import Integral

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from netqueue.errors import ConvergenceError, ModelError, UnstableError
from netqueue.model.messages import shown
from netqueue.nodes.markov.markov_chain import stationary
from netqueue.nodes.numerics.arrays import Matrix, NumericalError, Vector
from netqueue.nodes.slotted.blocks import (
    Batch,
    DiscretePhaseType,
    one_server,
    remainders,
    two_servers,
)
from netqueue.nodes.slotted.delays import MAX_ENTRIES, LongTailError, waiting_times, with_service
from netqueue.systems.arguments import number, numbers

MAX_STATES = 1_500  # a limit on time: the states of one level, whose cube is the cost
_ROUNDING = 1e-6  # by how much typed probabilities may miss a sum of 1


def slotted_delays(
    arrivals: Mapping[Batch, ArrayLike],
    services: Sequence[tuple[ArrayLike, ArrayLike]],
    *,
    servers: int = 1,
    waiting_only: bool = False,
    tail: float = 1e-12,
) -> Matrix:
    """The delays in the first-come-first-served MMAP[K]/PH[K]/c queue in discrete time.

    `arrivals` maps each batch, a tuple of types from 0 in their order of service, to the chances
    that a slot brings it and moves the arrival phase from i to j; `()` is the empty batch.
    `services` has an `(alpha, T)` for each type. There is one server, or two without batches.

    Entry `[k][n]` of the result is the chance that waiting plus service takes n slots for type k,
    or with `waiting_only` the wait alone. Each row leaves out a mass of less than `tail`.
    """
    servers_remedy = "Give 1 or 2: the method covers no other number of servers."
    if number("servers", servers, servers_remedy) not in (1, 2):
        raise ModelError(f"servers is {shown(servers)}. {servers_remedy}")
    tail = number("tail", tail, "Give a mass from 1e-15 to 0.1.", 1e-15, 0.1)
    times = _services(services)
    matrices = _arrivals(arrivals, len(times))
    _check_size(matrices, times, int(servers))
    phase = _arrival_phase(matrices)
    load = _load(matrices, phase, times) / servers
    if load >= 1 - 1e-12:
        raise UnstableError(
            f"arrivals and services give a load of {load:.6g} per server, so the queue grows "
            "without end. The load must be below 1: shorten the services or thin the arrivals."
        )
    blocks = (one_server if servers == 1 else two_servers)(matrices, times)
    try:
        waits = waiting_times(blocks, phase, tail / 2)
        return waits if waiting_only else with_service(waits, times, tail / 2)
    except LongTailError:
        raise ModelError(
            f"At a load of {load:.9g} the delays need more than {MAX_ENTRIES:,} entries to leave "
            f"out only tail={tail:g}. Raise tail, lower the load, or use longer slots."
        ) from None
    except (NumericalError, np.linalg.LinAlgError) as error:
        raise ConvergenceError(f"The queue with a load of {load:.9g} failed: {error}") from error


def _chances(name: str, value: object) -> Matrix:
    """The argument `name` as an array of probabilities."""
    remedy = "Give probabilities from 0 to 1, in rows of equal length."
    return numbers(name, value, remedy, lambda x: (x >= 0) & (x <= 1 + _ROUNDING))


def _square(name: str, value: object, size: int | None) -> Matrix:
    """The argument `name` as a square matrix of probabilities, of `size` rows if that is given."""
    matrix = np.atleast_2d(_chances(name, value))
    size = size or max(len(matrix), 1)
    if matrix.shape != (size, size):
        raise ModelError(f"{name} has the shape {matrix.shape}. Give a {size} by {size} matrix.")
    if size > MAX_STATES:
        raise ModelError(f"{name} has {size} phases. The limit is {MAX_STATES}.")
    return matrix


def _closed_classes(chances: Matrix) -> list[set[int]]:
    """The sets of phases that lead to one another and to no other phase."""
    return list(nx.attracting_components(nx.from_numpy_array(chances, create_using=nx.DiGraph)))


def _services(services: object) -> list[DiscretePhaseType]:
    """The checked service time of each type."""
    if not isinstance(services, list | tuple) or not services:
        raise ModelError(f"services is {shown(services)}. Give a list with (alpha, T) by type.")
    return [_service(f"services[{kind}]", pair) for kind, pair in enumerate(services)]


def _service(name: str, pair: object) -> DiscretePhaseType:
    """One checked (alpha, T), with the rounding of its sums removed."""
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ModelError(f"{name} is {shown(pair)}. Give a pair (alpha, T).")
    initial = np.atleast_1d(_chances(f"alpha of {name}", pair[0]).squeeze())
    if initial.ndim > 1 or abs(initial.sum() - 1) > _ROUNDING:
        raise ModelError(
            f"alpha of {name} is {shown(initial.tolist())}. Give one row that adds up to 1."
        )
    moves = _square(f"T of {name}", pair[1], len(initial))
    sums = moves.sum(axis=1)
    if sums.max() > 1 + _ROUNDING:
        raise ModelError(
            f"Row {sums.argmax()} of T of {name} adds up to {sums.max():.7g}. Make it at most 1."
        )
    for phases in _closed_classes(moves):
        if sums[list(phases)].min() > 1 - 1e-12:
            raise ModelError(
                f"T of {name} never ends the service from phase {min(phases)}. "
                "Let a row that it leads to add up to less than 1."
            )
    return DiscretePhaseType(initial / initial.sum(), moves / np.maximum(sums, 1)[:, None])


def _arrivals(arrivals: object, kinds: int) -> dict[Batch, Matrix]:
    """The matrices of the batches that can occur, and always that of the empty one."""
    if not isinstance(arrivals, Mapping) or not arrivals:
        raise ModelError(
            f"arrivals is {shown(arrivals)}. Give a matrix by batch, as {{(): D0, (0,): D1}}."
        )
    matrices: dict[Batch, Matrix] = {}
    size = None
    for batch, value in arrivals.items():
        if not isinstance(batch, tuple) or not all(
            isinstance(kind, Integral) and 0 <= int(kind) < kinds for kind in batch
        ):
            raise ModelError(
                f"arrivals has the batch {shown(batch)}. Give a tuple such as (0,) of types from 0 "
                f"to {kinds - 1}, or add the type to services."
            )
        matrices[batch] = _square(f"arrivals[{shown(batch)}]", value, size)
        size = len(matrices[batch])
    sums = np.sum(list(matrices.values()), axis=(0, 2))
    if np.abs(sums - 1).max() > _ROUNDING:
        row = np.abs(sums - 1).argmax()
        raise ModelError(
            f"Row {row} of the matrices in arrivals adds up to {sums[row]:.7g}. Their sum must be "
            "stochastic, with the empty batch () for a slot without arrivals."
        )
    occurring = {batch: each / sums[:, None] for batch, each in matrices.items() if each.any()}
    return {(): np.zeros((len(sums), len(sums))), **occurring}


def _check_size(
    arrivals: Mapping[Batch, Matrix], services: list[DiscretePhaseType], servers: int
) -> None:
    """Refuse batches at two servers, and a level of more than `MAX_STATES` states."""
    longest = max(arrivals, key=len)
    if servers == 2 and len(longest) > 1:
        raise ModelError(
            f"arrivals has the batch {shown(longest)}, but batch arrivals are not covered with two "
            "servers. Use servers=1, or at most one customer a slot."
        )
    phases = len(longest)
    if phases <= MAX_STATES:
        phases = sum(len(services[batch[0]].initial) for batch in remainders(list(arrivals)))
    states = len(arrivals[()]) * (phases + 1) * (1 if servers == 1 else phases / 2 + 1)
    if states > MAX_STATES:
        raise ModelError(
            f"arrivals and services need {states:,.0f} states a level. The limit is "
            f"{MAX_STATES:,}: use fewer phases, types or batches."
        )


def _arrival_phase(arrivals: Mapping[Batch, Matrix]) -> Vector:
    """The stationary distribution of the arrival phase, which must be unique."""
    chances = np.sum(list(arrivals.values()), axis=0)
    recurring, *others = _closed_classes(chances)
    if others:
        raise ModelError(
            f"In arrivals, phases {min(recurring)} and {min(others[0])} never lead to one another, "
            "so the delays depend on the start. Connect them, or solve each apart."
        )
    return stationary(chances) * [phase in recurring for phase in range(len(chances))]


def _load(
    arrivals: Mapping[Batch, Matrix], phase: Vector, services: list[DiscretePhaseType]
) -> float:
    """The mean work that arrives in a slot. Every type must arrive."""
    rates = np.zeros(len(services))
    for batch, matrix in arrivals.items():
        np.add.at(rates, list(batch), (phase @ matrix).sum())
    if not rates.all():
        raise ModelError(
            f"Type {rates.argmin()} has a service but in the long run no arrivals, so it has no "
            "delay. Add it to a batch in arrivals, or take it out of services."
        )
    return float(rates @ [service.mean for service in services])
