"""Visits to many chains in one call: each is relaxed, and passes its rates to its neighbours."""

import numba
import numpy as np

from netqueue.nodes.finite_buffer.chain import (
    CROSSINGS,
    DOWN,
    FIRST_LUMPING,
    INFLOWS,
    LEVEL_STARTS,
    LOST,
    PROBABILITY,
    SOURCES,
    TALLIES,
    UNSEEN_DOWN,
    UNSEEN_UP,
    UP,
    section,
)
from netqueue.nodes.finite_buffer.lumping import publish
from netqueue.nodes.finite_buffer.relaxation import find_rates, relax
from netqueue.nodes.finite_buffer.stretch import end_shares, mean_depth
from netqueue.nodes.numerics.arrays import Indices, Matrix, Packed, Vector
from netqueue.nodes.numerics.compiled import bare_inlined, kernel, pointer_to

# A chain's row of `places`. It lies at an `ADDRESS`, since no list of arrays enters a kernel
# cheaply. With no `SWEEPS` it only passes rates on. A `STRETCH` level keeps its ratio behind the
# probabilities. Its lumpings are read where the rows of `outlets` from `FIRST_OUTLET` say.
ADDRESS, LENGTH, VALUES, PROBABILITIES, TALLY, SWEEPS, BANDWIDTH, STRETCH, FIRST_OUTLET = range(9)
# A chain's row of `gauges`: what a visit finds, and then what steers it. `CONTENT` is the mean
# level plus one, `LOSS` the flow of lost jobs, and `LOAD` a stretch's inflow over its outflow.
THROUGHPUT, CONTENT, LOSS, LOAD, GAIN, WIDTH = range(6)
# Who is told of a visit: the chains that come later, those that come earlier, or both.
FORWARD, BACK, BOTH = 1, 2, 3


@kernel
def walk(
    order: Indices,
    direction: int,
    places: Indices,
    outlets: Indices,
    gauges: Matrix,
    values: Vector,
    tallies: Vector,
    scratch: Vector,
) -> None:
    """Visit the chains in `order`. An outlet is the start of some values, and their direction."""
    for step in range(len(order)):
        place, gauge = places[order[step]], gauges[order[step]]
        packed = numba.carray(pointer_to(place[ADDRESS]), place[LENGTH], np.uint32)
        sources, size = section(packed, SOURCES), len(section(packed, INFLOWS)) - 1
        own, probabilities = values[place[VALUES] :], values[place[PROBABILITIES] :][:size]
        rates, spare = scratch[: len(sources)], scratch[len(sources) :]
        tally = tallies[place[TALLY] :][: (len(section(packed, LEVEL_STARTS)) - 1) * TALLIES]
        ratio = values[place[PROBABILITIES] + size :]

        if place[STRETCH]:
            _set_crossings(section(packed, CROSSINGS), ratio[0], gauge[WIDTH], own)
        find_rates(packed, own, rates)
        if place[SWEEPS]:
            sweeps, bandwidth = place[SWEEPS], place[BANDWIDTH]
            relax(packed, rates, sweeps, bandwidth, gauge[GAIN], spare, probabilities, tally)
            _read_gauge(tally, gauge)
        if place[STRETCH]:
            _follow_stretch(tally[place[STRETCH] * TALLIES :], gauge, ratio)

        for at in range(len(sources)):
            rates[at] *= probabilities[sources[at]]
        for lumping in range(np.int64(packed[0]) - 1 - FIRST_LUMPING):
            outlet = outlets[place[FIRST_OUTLET] + lumping]
            if outlet[1] & direction:
                lumped = values[outlet[0] :]
                pairs = section(packed, FIRST_LUMPING + lumping)
                publish(pairs, probabilities, rates, spare, lumped)


@bare_inlined
def _read_gauge(tally: Vector, gauge: Vector) -> None:
    throughput = content = loss = 0.0
    for level in range(len(tally) // TALLIES):
        throughput += tally[level * TALLIES + DOWN] + tally[level * TALLIES + UNSEEN_DOWN]
        content += (level + 1) * tally[level * TALLIES + PROBABILITY]
        loss += tally[level * TALLIES + LOST]
    gauge[THROUGHPUT], gauge[CONTENT], gauge[LOSS] = throughput, content, loss


@bare_inlined
def _set_crossings(crossings: Packed, ratio: float, width: float, own: Vector) -> None:
    """A job that comes or goes leaves the stretch only from its top or its bottom."""
    bottom, top = end_shares(ratio, width)
    for at in range(0, len(crossings), 2):
        kind = crossings[at + 1]
        share = top if kind == UP or kind == UNSEEN_UP else bottom  # noqa: SIM109
        own[crossings[at]] = share if kind <= DOWN else 1 - share


@bare_inlined
def _follow_stretch(tally: Vector, gauge: Vector, ratio: Vector) -> None:
    coming, going = tally[UP] + tally[UNSEEN_UP], tally[DOWN] + tally[UNSEEN_DOWN]
    gauge[LOAD] = min(max(coming / going, 1e-12), 1e12) if going else 1.0
    gauge[CONTENT] += tally[PROBABILITY] * mean_depth(ratio[0], gauge[WIDTH])
    ratio[0] *= (gauge[LOAD] / ratio[0]) ** gauge[GAIN]
