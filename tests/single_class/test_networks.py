"""The default method against simulation, its laws, its errors and its warnings."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netqueue as nq
from netqueue.model.flows import arrival_rates
from tests.benchmarks.beds import read_bed
from tests.single_class.networks import line, network, random_network

LOOP = network(
    [(0.5, 0.3), (1.2, 2, 2), (0.6, 0.5)], [(0, 1, 1.0), (1, 0, 0.2), (1, 2, 0.8)], [(0, 1.0, 3)]
)
TIGHT_LOOP = network([(0.17, 0), (0.324, 0.1, 2)], [(0, 1, 1.0), (1, 0, 0.82)], [(0, 1.0, 0.1)])


@pytest.mark.parametrize(
    ("bed", "tolerance"),
    [
        ("streams_identical", 0.02),
        ("streams_different", 0.03),
        ("open_feedforward", 0.04),
        ("open_feedback", 0.05),
    ],
)
def test_a_sample_of_each_bed(bed, tolerance):
    for case in read_bed(bed)[::5]:
        result, reference = nq.solve(nq.Network.from_dict(case["model"])), case["reference"]
        wips = {name: found["wip"][0] for name, found in reference["stations"].items()}
        error = sum(abs(result.stations[name].wip - wip) for name, wip in wips.items())
        assert error < tolerance * reference["wip"][0], case["id"]
        assert (result.method, result.warnings) == ("queues", ())


def test_bursts_reach_the_end_of_the_line_of_suresh_and_whitt():
    model = line([(0.6, 1)] * 8 + [(0.9, 1)], arrival_scv=8)
    assert nq.solve(model).stations["s8"].waiting_time == pytest.approx(29.2, rel=0.03)
    assert nq.solve(model, method="qna").stations["s8"].waiting_time == pytest.approx(8.9, abs=0.05)


def test_far_down_a_line_the_variance_of_the_source_is_forgotten():
    """Exponential stations turn any stream into a Poisson one."""
    result = nq.solve(line([(0.7, 1)] * 150, arrival_scv=4))
    assert result.stations["s149"].wip == pytest.approx(0.7 / 0.3, rel=0.03)
    assert not any("long-run" in warning for warning in result.warnings)


def test_a_weak_return_does_not_spoil_the_bursts_of_a_source():
    model = network([(0.735, 8), (2.31, 0.16, 3)], [(0, 1, 1.0), (1, 0, 0.17)], [(0, 0.61, 2.134)])
    result, check = nq.solve(model), nq.simulate(model, seed=1, precision=0.02)
    assert result.stations["s0"].wip == pytest.approx(check.stations["s0"].wip, rel=0.06)


def test_the_distributions_in_a_loop_match_the_simulator():
    result, check = nq.solve(LOOP), nq.simulate(LOOP, seed=1, precision=0.02)
    assert result.sojourn_quantile(0.95) == pytest.approx(check.sojourn_quantile(0.95), rel=0.07)
    for name, station in result.stations.items():
        other = check.stations[name]
        assert station.wip_std == pytest.approx(other.wip_std, rel=0.06)
        assert station.delay_probability == pytest.approx(other.delay_probability, rel=0.02)
        assert station.waiting_quantile(0.9) == pytest.approx(other.waiting_quantile(0.9), rel=0.06)
        assert abs(station.wip_quantile(0.9) - other.wip_quantile(0.9)) <= 1


def test_a_station_with_more_routes_than_a_block_has_ports():
    """Each branch sees the first station's departures thinned, whichever block carries them."""
    model = network([(0.5, 0.2)] + [(8, 1)] * 10, [(0, j, 0.1) for j in range(1, 11)], [(0, 1, 6)])
    single = nq.solve(network([(0.5, 0.2), (8, 1)], [(0, 1, 0.1)], [(0, 1, 6)])).stations["s1"].wip
    wips = [station.wip for station in nq.solve(model).stations.values()]
    assert wips[1:] == pytest.approx([single] * 10, rel=0.002)


def test_fifty_different_streams_reach_the_heavy_traffic_limit_on_fifty_servers():
    scvs = [0.1 + i / 10 for i in range(50)]
    result = nq.solve(network([(0.9999, 0.4, 50)], [], [(0, 1.0, scv) for scv in scvs]))
    assert result.wip * 1e-4 == pytest.approx((sum(scvs) / 50 + 0.4) / 2, rel=0.01)


@pytest.mark.parametrize("method", ["queues", "qna"])
@pytest.mark.parametrize("seed", range(30))
def test_extreme_networks_give_lawful_figures(seed, method):
    model = random_network(seed, extreme=True)
    result, rates = nq.solve(model, method=method), arrival_rates(model)
    entering = sum(source.rate for source in model.sources)
    assert result.throughput == pytest.approx(entering)
    assert result.wip == pytest.approx(entering * result.sojourn_time)
    for station in model.stations:
        found, rate = result.stations[station.name], rates[station.name, None]
        assert 0 <= found.waiting_time < math.inf and 0 <= found.wip_std < math.inf
        assert 0 <= found.delay_probability <= 1
        assert found.wip == pytest.approx(rate * (found.waiting_time + station.service.mean))
    if seed < 6:
        assert 0 < result.sojourn_quantile(0.5) <= result.sojourn_quantile(0.95) < math.inf


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([2.0**-20, 3.0, 1e6]))
def test_the_unit_of_time_does_not_matter(seed, factor):
    model = slowed = random_network(seed, extreme=False, scvs=(0.2, 0.5, 1, 3))
    for station in model.stations:
        slowed = slowed.replace(station.name, mean=factor * station.service.mean)
    for source in model.sources:
        slowed = slowed.replace(source.name, rate=source.rate / factor)
    assert nq.solve(slowed).wip == pytest.approx(nq.solve(model).wip, rel=1e-4)


def test_a_station_that_no_job_reaches_is_empty():
    result = nq.solve(line([(0.5, 2), (0.5, 0.5)], 3).replace("s0", scrap=1 - 2**-53))
    assert result.stations["s1"].wip == pytest.approx(0, abs=1e-12)
    assert result.stations["s1"].wip_quantile(0.99) == 0


@pytest.mark.parametrize("effort", [0.1, 0.5, 4, 16])
def test_every_effort_gives_nearly_the_same_answer(effort):
    model = line([(0.7, 0.3), (1.6, 2, 2)], 4)
    assert nq.solve(model, effort=effort).wip == pytest.approx(nq.solve(model).wip, rel=0.01)


@pytest.mark.parametrize("load", [0.46, 0.55])
@pytest.mark.parametrize(("arrival_scv", "scv"), [(0, 0), (0.01, 0), (0.003, 0.01)])
def test_almost_constant_times_at_half_load_give_almost_no_wait(arrival_scv, scv, load):
    """A job waits only if a time is over four standard deviations from its mean."""
    result = nq.solve(line([(1e-6, 0.3), (load, scv)], arrival_scv))
    assert result.stations["s1"].wip == pytest.approx(load, rel=0.01)


@pytest.mark.parametrize("method", ["queues", "qna"])
def test_overload_counts_feedback(method):
    with pytest.raises(nq.UnstableError, match=r"'s0' has a load of 1\.2"):
        nq.solve(network([(0.6, 1), (0.1, 1)], [(0, 1, 1.0), (1, 0, 0.5)]), method=method)


@pytest.mark.parametrize("method", ["queues", "qna"])
def test_a_finite_buffer_is_refused(method):
    with pytest.raises(nq.ModelError, match=f"'s1' has a buffer of 3.*'{method}'"):
        nq.solve(LOOP.replace("s1", buffer=3), method=method)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (line([(3.8, 0, 4), (0.9, 0.2)], 0.01), "parallel servers"),
        (line([(0.999, 1e-9)], 0), "almost constant"),
        (network([(0.3, 0.1)], [], [(0, 1.0, 0), (0, 2.0, 0)]), "constant intervals"),
        (network([(0.008, 0.3), (0.005, 2)], [(0, 1, 1.0), (1, 0, 0.99)]), "round a loop"),
        (network([(0.693, 0.1), (0.693, 2)], [(0, 1, 1.0), (1, 0, 0.3)]), "from a loop"),
        (TIGHT_LOOP, "long-run variance"),
    ],
)
def test_a_model_in_an_inaccurate_region_gets_a_warning(model, words):
    assert any(words in text and "by simulation" in text for text in nq.solve(model).warnings)
