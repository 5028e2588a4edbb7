import numpy as np
import pytest
from scipy.linalg import null_space

from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.nodes.markov.markov_chain import kronecker_sum, with_diagonal
from netqueue.nodes.markov.phase_type import fit_two_moments
from netqueue.nodes.markov.qbd import (
    Level,
    passage_matrix,
    rate_matrix,
    solve_finite,
    solve_infinite,
    solve_two_sided,
)
from netqueue.nodes.markov.spectral import expansion, spectral_rate_matrix
from netqueue.nodes.numerics.arrays import NumericalError


def level(backward, local, forward):
    return Level(backward, with_diagonal(local, backward.sum(1) + forward.sum(1)), forward)


def random_process(seed, load):
    """Two lower levels, a repeating one and two upper ones; the outermost are smaller."""
    random = np.random.default_rng(seed).random
    backward, local, forward = random((4, 4)), random((4, 4)), load * random((4, 4))
    lower = [
        level(np.zeros((2, 0)), random((2, 2)), random((2, 4))),
        level(random((4, 2)), random((4, 4)), forward),
    ]
    upper = [
        level(backward, random((4, 4)), random((4, 3))),
        level(random((3, 4)), random((3, 3)), np.zeros((3, 0))),
    ]
    return lower, level(backward, local, forward), upper


def direct(levels):
    edges = np.cumsum([0, *(len(each.local) for each in levels)])
    generator = np.zeros((edges[-1], edges[-1]))
    for n, each in enumerate(levels):
        row = np.hstack([each.backward, each.local, each.forward])
        first = edges[max(n - 1, 0)]
        generator[edges[n] : edges[n + 1], first : first + row.shape[1]] = row
    vector = null_space(generator.T)[:, 0]
    return vector / vector.sum()


def birth_death(up, down):
    return level(np.array([[down]]), np.zeros((1, 1)), np.array([[up]]))


@pytest.mark.parametrize("load", [0.3, 1, 2.5])
def test_level_reduction_matches_a_direct_solution(load):
    lower, repeating, upper = random_process(1, load)
    levels = [*lower, *[repeating] * 6, *upper]
    assert np.concatenate(solve_finite(levels)) == pytest.approx(direct(levels), abs=1e-12)


@pytest.mark.parametrize("find_ratio", [rate_matrix, spectral_rate_matrix])
@pytest.mark.parametrize("count", [2, 9])
@pytest.mark.parametrize("load", [0.3, 2.5])
def test_two_geometric_terms_match_a_direct_solution(load, count, find_ratio):
    lower, repeating, upper = random_process(1, load)
    found = np.concatenate(solve_two_sided(lower, repeating, count, upper, find_ratio))
    assert found == pytest.approx(direct([*lower, *[repeating] * count, *upper]), abs=1e-11)


def test_two_geometric_terms_need_a_drift():
    with pytest.raises(NumericalError, match="without drift"):
        solve_two_sided([birth_death(1, 0)], birth_death(1, 1), 5, [birth_death(0, 1)])


@pytest.mark.parametrize("load", [0.5, 0.95, 1.4])
@pytest.mark.parametrize("scvs", [(0.3, 2), (4, 0.25), (0.2, 0.4)])
def test_spectral_expansion_matches_cyclic_reduction_on_coxian_queues(load, scvs):
    arrivals = MarkovArrivals.renewal(fit_two_moments(1 / load, scvs[0], 10))
    service = MarkovArrivals.renewal(fit_two_moments(1, scvs[1], 10))
    repeating = Level(
        np.kron(np.eye(arrivals.phases), service.d1),
        kronecker_sum(arrivals.d0, service.d0),
        np.kron(arrivals.d1, np.eye(service.phases)),
    )
    assert spectral_rate_matrix(repeating) == pytest.approx(rate_matrix(repeating), abs=1e-9)


def test_the_root_of_m_m_1_is_its_load():
    assert expansion(birth_death(0.7, 1)).roots == pytest.approx([0.7])


@pytest.mark.parametrize("find_ratio", [rate_matrix, spectral_rate_matrix])
def test_an_infinite_process_is_the_limit_of_finite_ones(find_ratio):
    lower, repeating, upper = random_process(2, 0.4)
    solution = solve_infinite(lower, repeating, find_ratio)
    expected = direct([*lower, *[repeating] * 60, *upper])
    found = np.concatenate([solution.level(n) for n in range(10)])
    assert found == pytest.approx(expected[: len(found)], abs=1e-12)


@pytest.mark.parametrize("load", [0.01, 0.5, 0.9999])
def test_m_m_1(load):
    solution = solve_infinite([birth_death(load, 0)], birth_death(load, 1))
    assert solution.level(0) == pytest.approx([1 - load])
    mean = load / (1 - load)
    assert solution.level_moments() == pytest.approx((mean, mean + 2 * mean**2))


def test_an_overloaded_finite_queue_does_not_overflow():
    levels = solve_finite([birth_death(100, 1)] * 1000)
    assert levels[-1] == pytest.approx([0.99])


def test_r_and_g_solve_their_equations():
    _, repeating, _ = random_process(3, 0.6)
    backward, local, forward = repeating.backward, repeating.local, repeating.forward
    r, g = rate_matrix(repeating), passage_matrix(repeating)
    assert np.abs(forward + r @ local + r @ r @ backward).max() < 1e-12
    assert np.abs(backward + local @ g + forward @ g @ g).max() < 1e-12
    assert g.sum(axis=1) == pytest.approx(1)
    assert np.abs(np.linalg.eigvals(r)).max() < 1


def test_an_upward_drift_is_refused():
    with pytest.raises(NumericalError, match="rises"):
        solve_infinite([birth_death(2, 0)], birth_death(2, 1))
