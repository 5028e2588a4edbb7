"""The studies on loops with finite buffers, against exact chains and exhaustive search."""

from itertools import product

import pytest

import netqueue as nq
from tests.pallet_loop.models import loop, machine

MEANS = 1.5, 2, 1


def cycle(population, buffers=(3, 4, 4)):
    return loop(
        population, *({"mean": m, "buffer": b} for m, b in zip(MEANS, buffers, strict=True))
    )


def test_the_search_finds_the_peak_of_the_whole_curve():
    rates = {count: nq.solve(cycle(count), method="exact").throughput for count in range(1, 14)}
    near = min(count for count, rate in rates.items() if rate >= 0.999 * max(rates.values()))
    curve = nq.optimize_population(cycle(4))
    assert curve.best == near
    assert curve.to_frame().index[-1] == 13
    assert curve.to_frame().throughput[13] == pytest.approx(0.40691, rel=1e-4)


def test_equal_machines_are_best_with_a_job_each_and_half_of_the_buffers_full():
    """By the symmetry of jobs and holes the peak is at 6 + 30 / 2, and it is flat."""
    assert 18 <= nq.optimize_population(loop(6, *[machine(5)] * 6)).best <= 22


def test_the_places_go_where_exhaustive_search_puts_them():
    spreads = [sizes for sizes in product(range(9), repeat=3) if sum(sizes) == 8]
    best = max(nq.solve(cycle(7, sizes), method="exact").throughput for sizes in spreads)
    assert nq.optimize_buffers(cycle(7), 8).result.throughput == pytest.approx(best)


def test_the_places_must_leave_the_population_room_to_move():
    assert nq.optimize_buffers(cycle(7), target_throughput=0.01).cost == 5
    with pytest.raises(nq.DeadlockError, match="budget of 4"):
        nq.optimize_buffers(cycle(7), 4)
