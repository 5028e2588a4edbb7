import numpy as np
import pytest

import netqueue as nq
from netqueue.nodes.markov.markov_chain import stationary
from tests.systems.simulations import slot_by_slot

GEOMETRIC = ([1], [[0.5]])
SERVICES = [([1, 0], [[0, 1], [0, 0]]), ([0.3, 0.7], [[0.6, 0.2], [0.1, 0.3]])]
BERNOULLI = {(): [[0.8]], (0,): [[0.2]]}


def constant(slots):
    return np.eye(slots)[0], np.eye(slots, k=1)


def modulated(chances):
    """Each batch's chance in two phases. Only a slot without arrivals changes the phase."""
    quiet = 1 - np.sum(list(chances.values()), axis=0)
    arrivals = {batch: np.diag(pair) for batch, pair in chances.items()}
    return {(): quiet[:, None] * np.array([[0.9, 0.1], [0.2, 0.8]]), **arrivals}


@pytest.mark.parametrize(("p", "q"), [(0.2, 0.5), (0.01, 1), (0.4999, 0.5)])
def test_geo_geo_1_has_a_geometric_delay(p, q):
    (delays,) = nq.slotted_delays({(): [[1 - p]], (0,): [[p]]}, [([1], [[1 - q]])])
    ratio = (1 - q) / (1 - p)
    assert delays[0] == 0
    expected = (1 - ratio) * ratio ** np.arange(len(delays) - 1)
    assert np.abs(delays[1:] - expected).max() < 1e-10
    assert delays.sum() == pytest.approx(1, abs=1e-10)


def test_geo_geo_2_obeys_littles_law_with_the_chain_of_the_number_present():
    p, q, size = 0.7, 0.4, 200
    steps = np.zeros((size, size + 1))
    for n in range(size):
        leaving = [[1], [q, 1 - q], [q * q, 2 * q * (1 - q), (1 - q) ** 2]][min(n, 2)]
        steps[n, max(n - 2, 0) : n + 2] = np.convolve(leaving, [1 - p, p])
    (delays,) = nq.slotted_delays({(): [[1 - p]], (0,): [[p]]}, [([1], [[1 - q]])], servers=2)
    present = stationary(steps[:, :size]) @ np.arange(size)
    assert p * delays @ np.arange(len(delays)) == pytest.approx(present)


@pytest.mark.parametrize(
    ("chances", "servers"),
    [
        ({(0,): (0.15, 0.05), (1,): (0.05, 0.2)}, 1),
        ({(0,): (0.1, 0), (1, 0): (0.02, 0.1), (0, 1, 1): (0.03, 0.01)}, 1),
        ({(0,): (0.5, 0.1), (1,): (0.1, 0.5)}, 2),
    ],
)
def test_each_case_matches_a_simulation(chances, servers):
    arrivals = modulated(chances)
    simulated = slot_by_slot(arrivals, SERVICES, servers, slots=400_000)
    for column, waiting_only in enumerate((True, False)):
        exact = nq.slotted_delays(arrivals, SERVICES, servers=servers, waiting_only=waiting_only)
        for row, customers in zip(exact, simulated, strict=True):
            counts = np.bincount(np.array(customers)[:, column], minlength=len(row))
            assert np.abs(counts.cumsum() / len(customers) - row.cumsum()).max() < 0.012


def test_a_periodic_batch_is_served_in_its_order():
    arrivals = {(): np.eye(6, k=1), (1, 0): np.eye(6, k=-5)}
    delays = nq.slotted_delays(arrivals, [constant(2), constant(3)])
    assert (delays[0][5], delays[1][3]) == pytest.approx((1, 1))


def test_two_servers_keep_up_with_regular_arrivals():
    arrivals = {(): np.eye(2, k=1), (0,): np.eye(2, k=-1)}
    assert nq.slotted_delays(arrivals, [constant(3)], servers=2)[0][3] == pytest.approx(1)


def test_the_tail_is_cut_at_the_stated_mass():
    left_out = 1 - nq.slotted_delays(BERNOULLI, [GEOMETRIC], tail=1e-4).sum()
    assert 1e-5 < left_out < 1e-4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"servers": 3}, "servers is 3"),
        ({"arrivals": {(): [[0.9]], (0, 0): [[0.1]]}, "servers": 2}, "batch arrivals .* two"),
        ({"arrivals": {(): [[0.7]], (0,): [[0.2]]}}, "arrivals adds up to 0.9"),
        ({"arrivals": {(): [[1.2]], (0,): [[-0.2]]}}, r"arrivals\[\(\)\] holds 1.2"),
        ({"arrivals": {(): [[0.8]], (0,): np.eye(2)}}, r"arrivals\[\(0,\)\] has the shape"),
        ({"arrivals": {(): [[0.8, 0], [1]]}}, "rows of equal length"),
        ({"arrivals": {(): [[0.8]], (1,): [[0.2]]}}, r"batch \(1,\)"),
        ({"arrivals": {(): [[0.8]], 0: [[0.2]]}}, "batch 0"),
        ({"arrivals": {(): 0.8 * np.eye(2), (0,): 0.2 * np.eye(2)}}, "never lead to one another"),
        ({"arrivals": [[0.8]]}, "arrivals is"),
        ({"services": [GEOMETRIC] * 2}, "Type 1 has a service"),
        ({"services": [([0.5], [[0.5]])]}, r"alpha of services\[0\]"),
        ({"services": [([1, 0], [[0.5]])]}, r"T of services\[0\] has the shape"),
        ({"services": [([1, 0], [[0.6, 0.6], [0, 0]])]}, "adds up to 1.2"),
        ({"services": [([1], [[1]])]}, "never ends"),
        ({"services": [constant(60)], "servers": 2}, "The limit is"),
        ({"services": [([1], [[0.8 - 1e-8]])]}, "Raise tail"),
        ({"tail": 0}, "tail is 0"),
    ],
)
def test_wrong_arguments_are_named(change, message):
    with pytest.raises(nq.ModelError, match=message):
        nq.slotted_delays(**{"arrivals": BERNOULLI, "services": [GEOMETRIC], **change})


def test_a_load_of_one_is_unstable():
    with pytest.raises(nq.UnstableError, match="load of 1 "):
        nq.slotted_delays(BERNOULLI, [constant(5)])
