"""Error bounds: what is exact, what is not, and how the bounds follow the model."""

import math
import re
from dataclasses import replace

import pytest
from pytest import approx

import netqueue as nq
from netqueue import Network, Source, Station, Time
from netqueue.decomposition.methods import METHODS
from netqueue.results.bounds import CAUTIOUS, is_calibrated
from netqueue.results.bounds.calibration import Fit, Term, calibration_for
from netqueue.results.bounds.predictors import predictors_of
from tests.benchmarks.beds import read_bed
from tests.benchmarks.bound_references import references
from tests.networks.plants import FAMILIES, random_plant

EXACT = {"throughput": 0.0, "wip": 0.0}


def line(count, scv=0.5, buffer=2, mean=1.0, **more):
    stations = [Station(f"m{n}", mean=mean, scv=scv, buffer=buffer) for n in range(count)]
    return Network.line(stations, **more)


def loop(scv, population=3):
    stations = line(2, scv, None)
    sources = [Source("cards", "m0", population=population)]
    return Network(stations.stations, stations.routes, sources=sources)


def test_a_whole_chain_is_exact():
    result = nq.solve(line(2, scv=1))
    assert result.throughput == approx(4 / 5)  # five states, all equally likely
    assert result.error_bounds == EXACT


def test_a_jackson_network_is_exact():
    result = nq.solve(line(3, 1, None, arrivals=Time(1.25, 1)))
    assert result.wip == approx(3 * 0.8 / 0.2, rel=1e-6)
    assert result.error_bounds == EXACT


def test_a_jackson_network_with_feedback_and_parallel_servers_is_exact():
    stations = [Station("a", mean=0.4, scv=1), Station("b", mean=0.5, scv=1, servers=2)]
    routes = [nq.Route("a", "b"), nq.Route("b", "a", probability=0.5)]
    result = nq.solve(Network(stations, routes, sources=[Source("in", "a", rate=1, scv=1)]))
    assert result.wip == approx(4 + 4 / 3, rel=1e-6)
    assert result.error_bounds == EXACT


@pytest.mark.parametrize("scv", [0, 0.02, 0.37, 6])
def test_one_server_with_poisson_arrivals_is_exact(scv):
    result = nq.solve(line(1, scv, None, arrivals=Time(1.25, 1)))
    assert result.wip == approx(0.8 + 0.8**2 * (1 + scv) / 0.4, rel=1e-5)  # Pollaczek-Khinchine
    assert result.error_bounds == EXACT


@pytest.mark.parametrize("discipline", ["fcfs", "nonpreemptive", "preemptive"])
def test_so_is_one_with_classes(discipline):
    """Constant times of 1, and two classes at the rate 0.4: Cobham's formulas."""
    sources = [Source(name, "a", job_class=name, rate=0.4, scv=1) for name in "xy"]
    station = Station("a", mean=1, scv=0, discipline=discipline)
    result = nq.solve(Network([station], sources=sources, classes=["x", "y"]))
    times = 1 + 0.2 / 0.6 + 1 / 0.6 + 0.4 / (0.6 * 0.2) if discipline == "preemptive" else 6
    assert result.wip == approx(0.4 * times, rel=1e-5)
    assert result.error_bounds == EXACT


def test_a_closed_network_of_product_form_is_exact():
    result = nq.solve(loop(scv=1))
    assert result.throughput == approx(3 / 4)
    assert result.error_bounds == EXACT


def test_a_population_is_exact_where_its_throughput_is_not():
    bounds = nq.solve(loop(scv=0.4)).error_bounds
    assert bounds["wip"] == 0 < bounds["throughput"]


def test_a_throughput_that_demand_fixes_is_exact_where_the_wip_is_not():
    bounds = nq.solve(line(3, 0.4, None, arrivals=Time(1.25, 2))).error_bounds
    assert bounds["throughput"] == 0 < bounds["wip"]


def test_an_scv_of_1_alone_is_no_product_form():
    time = Time(1, 1, distribution="lognormal")
    network = Network.line([Station(n, service=time) for n in "ab"], arrivals=Time(1.25, 1))
    assert nq.solve(network).error_bounds["wip"] > 0


def test_a_crew_spoils_an_exact_method():
    result = nq.solve(line(2, scv=1))
    stops = {"mttf": 50, "mttr": 2, "crew": "fitters"}
    stations = [Station(f"m{n}", mean=1, scv=1, buffer=2, breakdowns=stops) for n in range(2)]
    network = Network(stations, line(2).routes, crews=[nq.Crew("fitters", 1)])
    assert replace(result, _network=network).error_bounds == CAUTIOUS


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_crew_under_a_method_without_distributions_has_a_finite_bound():
    result = nq.solve(random_plant("varied_crews", 3), method="qna")
    assert 0 < result.error_bounds["wip"] <= 1


def test_a_simulation_gives_its_half_widths():
    run = nq.simulate(line(3), precision=0.05)
    assert run.error_bounds == {
        "throughput": approx(run.half_widths.throughput / run.throughput),
        "wip": approx(run.half_widths.wip / run.wip),
    }


def test_a_method_without_a_calibration_is_cautious_and_says_so():
    result = replace(nq.solve(line(6)), method="new", residuals=())
    assert result.error_bounds == CAUTIOUS
    assert not is_calibrated(result)
    assert "a cautious guess" in repr(result)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_kind_of_plant_is_calibrated_and_no_warning_gives_a_size(family):
    seed = next(each.seed for each in references() if each.family == family)
    result = nq.solve(random_plant(family, seed), effort=0.5)
    assert is_calibrated(result) or result.error_bounds == EXACT
    assert not any(re.search(r"% (off|too|low|high)", text) for text in result.warnings)


@pytest.mark.parametrize("name", sorted({*METHODS} - {"exact", "deterministic"}))
def test_every_approximate_method_has_a_calibration(name):
    assert calibration_for(name).fits


def test_a_method_that_is_forced_on_another_kind_of_line_has_wider_bounds():
    natural, forced = (nq.solve(line(6, scv=2), method=name) for name in ("windows", "fluid"))
    assert is_calibrated(forced)
    assert forced.error_bounds["throughput"] > 2 * natural.error_bounds["throughput"]


def test_asking_for_the_default_method_changes_no_bound():
    assert nq.solve(line(8), method="windows").error_bounds == nq.solve(line(8)).error_bounds


def test_a_line_without_randomness_is_exact():
    result = nq.solve(line(3, scv=0).replace("m1", mean=2))
    assert result.throughput == approx(1 / 2)
    assert result.error_bounds == EXACT


def test_the_bounds_do_not_depend_on_the_unit_of_time():
    minutes, seconds = (nq.solve(line(6, mean=mean)).error_bounds for mean in (1, 60))
    assert seconds == approx(minutes, rel=1e-3)


def test_a_rougher_method_has_wider_bounds():
    fine, rough = (nq.solve(line(6), method=name) for name in ("windows", "two_moment"))
    assert rough.error_bounds["throughput"] > fine.error_bounds["throughput"]


def test_an_iteration_that_is_cut_short_widens_the_bounds():
    result = nq.solve(line(6))
    assert (
        replace(result, residuals=(0.01,)).error_bounds["wip"] > result.error_bounds["wip"] + 0.01
    )


def test_a_predictor_beyond_its_range_only_widens_a_bound():
    fit = Fit(math.log(0.01), {"size": Term(1.0, 0.0, 1.0)}, 0.001)
    assert fit.bound({"size": -5.0}) == approx(0.01)
    assert fit.bound({"size": 2.0}) == approx(0.01 * math.e**2)
    assert fit.bound({"size": 1e6}) == 1


def test_every_calibrated_predictor_exists():
    network = line(3)
    known = predictors_of(network, nq.solve(network)).keys()
    fits = [fit for found in map(calibration_for, METHODS) if found for fit in found.fits.values()]
    assert fits
    assert all(fit.terms.keys() <= known for fit in fits)


@pytest.mark.parametrize("bed", ["assembly_trees", "open_feedforward", "closed_networks"])
def test_the_bounds_hold_on_most_of_a_bed(bed):
    """At nine in ten, more than four misses among twenty figures has a chance of 4%."""
    misses = 0
    for case in read_bed(bed, 10):
        result = nq.solve(Network.from_dict(case["model"]))
        for name, bound in result.error_bounds.items():
            value, width = case["reference"][name]
            misses += abs(getattr(result, name) - value) > bound * value + 1.5 * width + 1e-9
    assert misses <= 4
