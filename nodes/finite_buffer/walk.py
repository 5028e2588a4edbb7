"""Visits to many chains in one compiled call: each is solved further, and passes its values on."""

from typing import NamedTuple

import numpy as np

from netqueue.nodes.finite_buffer.gauss_seidel import (
    improve_distribution,
    write_level_sums,
    write_rates,
)
from netqueue.nodes.finite_buffer.geometric_levels import end_shares, mean_offset
from netqueue.nodes.finite_buffer.gth import InflowMatrix, gth_solve
from netqueue.nodes.finite_buffer.lumping import write_lumped_values
from netqueue.nodes.finite_buffer.packed_chain import (
    FIRST_LUMPING,
    FROM_STATES,
    GEOMETRIC_MOVES,
    HIDDEN_ARRIVAL,
    HIDDEN_DEPARTURE,
    INFLOW_STARTS,
    LEVEL_DOWN,
    LEVEL_MASS,
    LEVEL_STARTS,
    LEVEL_UP,
    LOST_ARRIVAL,
    SUMS_PER_LEVEL,
    PackedChain,
)
from netqueue.nodes.numerics.arrays import Indices, Matrix, Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, sparse_kernel
from netqueue.nodes.numerics.views import packed_at, part_of, section

# The columns of `WalkTables.chains`.
PACKED_ADDRESS = 0  # of `PackedChain.packed`, since no list of arrays enters a kernel cheaply
PACKED_LENGTH = 1
VALUES_START = 2  # in `values`
PROBABILITIES_START = 3  # in `values`; the ratio of any geometric levels follows the probabilities
SUMS_START = 4  # in `level_sums`
PASSES = 5  # of Gauss-Seidel; with 0 the chain is not solved, and only passes its values on
IS_DIRECT = 6  # 1 if `solve_directly` finds its probabilities before each visit
GEOMETRIC_LEVEL = 7  # the level that stands for many, or 0
FIRST_READER = 8  # the row of `readers` for its first lumping

# The columns of `WalkTables.statistics`. A visit writes the first four, and reads the last two.
THROUGHPUT = 0
MEAN_LEVEL = 1  # plus 1, so that a relative change in it is always defined
LOSS_RATE = 2
GEOMETRIC_LOAD = 3  # the flow of arrivals over that of departures, within the geometric levels
DAMPING = 4  # of the aggregation over levels, and of changes in the geometric ratio
GEOMETRIC_WIDTH = 5

# The columns of `WalkTables.readers`: where in `values` a lumping is written, and whether that
# belongs to a later or to an earlier chain.
READER_START, READER_DIRECTION = range(2)
TO_LATER, TO_EARLIER, TO_BOTH = 1, 2, 3


class WalkTables(NamedTuple):
    """All that a walk reads and writes."""

    chains: Indices  # (chains, 9)
    readers: Indices  # (lumpings, 2)
    statistics: Matrix  # (chains, 6)
    values: Vector  # every chain's values and probabilities, end to end
    level_sums: Vector  # every chain's level sums, end to end
    scratch: Vector  # room for the chain that needs the most


@sparse_kernel
def walk(order: Indices, direction: int, tables: WalkTables) -> None:
    """Visit the chains in `order`, and pass their lumped values to the readers in `direction`.

    A visit multiplies out the rates, improves the probabilities, and updates the statistics and
    the ratio of any geometric levels. Then it lumps the flows.
    """
    chains, readers, all_statistics, values, all_sums, scratch = tables
    for step in range(len(order)):
        chain, statistics = chains[order[step]], all_statistics[order[step]]
        packed = packed_at(chain[PACKED_ADDRESS], chain[PACKED_LENGTH])
        from_states, size = section(packed, FROM_STATES), len(section(packed, INFLOW_STARTS)) - 1
        start, count = chain[PROBABILITIES_START], len(from_states)
        own_values = part_of(values, chain[VALUES_START], start - chain[VALUES_START])
        probabilities, ratio = part_of(values, start, size), part_of(values, start + size, 1)
        rates, spare = part_of(scratch, 0, count), part_of(scratch, count, len(scratch) - count)
        level_count = len(section(packed, LEVEL_STARTS)) - 1
        sums = part_of(all_sums, chain[SUMS_START], level_count * SUMS_PER_LEVEL)
        passes, damping, level = chain[PASSES], statistics[DAMPING], chain[GEOMETRIC_LEVEL]

        if level:
            moves = section(packed, GEOMETRIC_MOVES)
            _write_geometric_values(moves, ratio[0], statistics[GEOMETRIC_WIDTH], own_values)
        write_rates(packed, own_values, rates)
        if chain[IS_DIRECT]:
            write_level_sums(packed, rates, probabilities, sums)
        elif passes:
            improve_distribution(packed, rates, passes, damping, spare, probabilities, sums)
        if passes:
            _write_statistics(sums, statistics)
        if level:
            _update_ratio(part_of(sums, level * SUMS_PER_LEVEL, SUMS_PER_LEVEL), statistics, ratio)

        section_count = np.int64(packed[0]) - 1  # the first section follows the table of starts
        for lumping in range(section_count - FIRST_LUMPING):
            reader = chain[FIRST_READER] + lumping
            if readers[reader, READER_DIRECTION] & direction:
                first = readers[reader, READER_START]
                lumped = part_of(values, first, len(values) - first)
                terms = section(packed, FIRST_LUMPING + lumping)
                write_lumped_values(terms, probabilities, from_states, rates, spare, lumped)


def solve_directly(chain: PackedChain, values: Vector, geometric_width: float) -> None:
    """Write the stationary distribution among the `values` of `chain`, by the GTH algorithm.

    This stands apart from `walk`, so that it is compiled only for those who need it.
    """
    from_states = chain.section(FROM_STATES)
    rates = np.empty(len(from_states))
    _write_all_rates(chain.packed, geometric_width, values, rates)
    matrix = InflowMatrix(chain.section(INFLOW_STARTS), from_states, rates)
    scratch = np.empty(chain.size * (2 * chain.bandwidth + 2))
    gth_solve(matrix, chain.bandwidth, scratch, values[chain.value_starts[-1] :][: chain.size])


@sparse_kernel
def _write_all_rates(packed: Packed, geometric_width: float, values: Vector, rates: Vector) -> None:
    """Write the rates as a visit does. The ratio of any geometric levels is the last value."""
    moves = section(packed, GEOMETRIC_MOVES)
    if len(moves):
        _write_geometric_values(moves, values[-1], geometric_width, values)
    write_rates(packed, values, rates)


@bare_inlined
def _write_statistics(level_sums: Vector, statistics: Vector) -> None:
    """Write a chain's throughput, mean level and loss rate, from its `level_sums`."""
    throughput = mean_level = loss_rate = 0.0
    for level in range(len(level_sums) // SUMS_PER_LEVEL):
        first = level * SUMS_PER_LEVEL
        throughput += level_sums[first + LEVEL_DOWN] + level_sums[first + HIDDEN_DEPARTURE]
        mean_level += (level + 1) * level_sums[first + LEVEL_MASS]
        loss_rate += level_sums[first + LOST_ARRIVAL]
    statistics[THROUGHPUT], statistics[MEAN_LEVEL] = throughput, mean_level
    statistics[LOSS_RATE] = loss_rate


@bare_inlined
def _write_geometric_values(moves: Packed, ratio: float, width: float, values: Vector) -> None:
    """Write the probabilities of the queue's `moves` at its geometric level to `values`.

    An arrival leaves the geometric levels only from their top, and a departure from their bottom.
    """
    bottom, top = end_shares(ratio, width)
    for at in range(len(moves) // 2):
        key, kind = moves[2 * at], moves[2 * at + 1]
        share = top if kind == LEVEL_UP or kind == HIDDEN_ARRIVAL else bottom  # noqa: SIM109
        values[key] = share if kind <= LEVEL_DOWN else 1 - share


@bare_inlined
def _update_ratio(sums: Vector, statistics: Vector, ratio: Vector) -> None:
    """Move `ratio[0]` towards the load that the geometric level's `sums` show.

    It also adds the offset within those levels to the mean level.
    """
    arrivals = sums[LEVEL_UP] + sums[HIDDEN_ARRIVAL]
    departures = sums[LEVEL_DOWN] + sums[HIDDEN_DEPARTURE]
    load = min(max(arrivals / departures, 1e-12), 1e12) if departures else 1.0
    statistics[GEOMETRIC_LOAD] = load
    statistics[MEAN_LEVEL] += sums[LEVEL_MASS] * mean_offset(ratio[0], statistics[GEOMETRIC_WIDTH])
    ratio[0] *= (load / ratio[0]) ** statistics[DAMPING]
