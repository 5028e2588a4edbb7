"""Products, delays, and the log's own figures beside the model's."""

from collections import defaultdict
from heapq import heappop, heappush

import numpy as np
import pandas as pd
import pytest

import netqueue as nq

SHAFT = [("saw", 2), ("mill", 3), ("oven", 1), ("mill", 1)]
PIN = [("mill", 2), ("saw", 1)]


def shop_log(products, jobs=3000, between=6.0, hold=0.0, scv=0.25, seed=1):
    """Poisson orders at single first-come-first-served machines. `products` maps a name to its
    share and steps. Between two steps a job is on `hold` for an exponential time."""
    draws, names = np.random.default_rng(seed), list(products)
    kinds = draws.choice(names, jobs, p=[products[name][0] for name in names]).tolist()
    ready = [(time, job, 0) for job, time in enumerate(np.cumsum(draws.exponential(between, jobs)))]
    free, rows = defaultdict(float), []
    while ready:
        time, job, step = heappop(ready)
        steps = products[kinds[job]][1]
        station, mean = steps[step]
        start = max(time, free[station])
        free[station] = start + draws.gamma(1 / scv, mean * scv)
        rows.append((job, kinds[job], station, start, free[station]))
        if step + 1 < len(steps):
            heappush(ready, (free[station] + draws.exponential(hold), job, step + 1))
    return pd.DataFrame(rows, columns=["job", "product", "station", "start", "end"])


SHOP = shop_log({"shaft": (0.6, SHAFT), "pin": (0.4, PIN)})


def assert_product(product, steps, between):
    assert [step.station for step in product.steps] == [station for station, _ in steps]
    means = [step.service.mean for step in product.steps]
    assert means == pytest.approx([mean for _, mean in steps], rel=0.05)
    assert product.interarrival.mean == pytest.approx(between, rel=0.06)
    assert product.interarrival.scv == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("names", [("shaft", "pin"), ("routing 1", "routing 2")])
def test_products_with_and_without_names(names):
    running = SHOP[(SHOP.start > 500) & (SHOP.end < 17_000)]
    fit = nq.fit_log(running if names[0] == "shaft" else running.drop(columns="product"))
    assert tuple(product.name for product in fit.network.products) == names
    assert_product(fit.network.products[0], SHAFT, 10)
    assert_product(fit.network.products[1], PIN, 15)
    assert not fit.network.routes and fit.products[names[1]].routing == ("mill", "saw")
    assert f"{names[1]} " in str(fit) and "Lead time" in str(fit)


def test_a_product_that_is_sometimes_reworked_has_two_routings():
    log = shop_log({"a": (0.5, PIN), "b": (0.1, [*PIN, ("mill", 1)]), "c": (0.4, SHAFT)}, 600)
    fit = nq.fit_log(log.replace({"product": {"b": "a"}}))
    assert list(fit.products) == ["a", "c", "a (routing 2)"]


def test_routings_without_names_are_products_only_if_routes_cannot_stand_for_them():
    def products(second_saw):
        left, right = [("saw", 1), ("mill", 2)], [("saw", second_saw), ("oven", 2)]
        log = shop_log({"a": (0.5, left), "b": (0.5, right)}, 600)
        return nq.fit_log(log.drop(columns="product")).network.products

    assert not products(1) and len(products(3)) == 2


def test_products_can_be_declined_or_be_impossible():
    assert not nq.fit_log(SHOP.head(500), products=False).network.products
    log = pd.DataFrame({"job": range(40), "product": ["a", "b"] * 20, "station": "m"})
    log = log.assign(start=log.job, end=log.job + 1)
    assert any("never starved" in text for text in nq.fit_log(log).warnings)
    with pytest.raises(nq.ModelError, match="never starved"):
        nq.fit_log(log, products=True)


def test_the_log_beside_the_model_of_two_exponential_queues():
    """Each is M/M/1 at a load of a half, with a wait of 3 that the log cannot show at the first."""
    fit = nq.fit_log(shop_log({"a": (1, [("saw", 3), ("mill", 3)])}, 10_000, scv=1))
    seen, predicted = fit.observed, fit.predicted
    assert (seen.throughput, seen.wip, seen.sojourn_time) == pytest.approx(
        (1 / 6, 1.5, 9), rel=0.06
    )
    assert predicted.sojourn_time == pytest.approx(12, rel=0.06)
    assert fit.to_dict()["observed"]["wip"] == seen.wip
    assert "Model, as logged" in str(fit) and not fit.network.warnings


HELD = shop_log({"a": (1, [("saw", 2), ("mill", 3)])}, hold=100)


def test_held_jobs_become_a_delay_and_not_a_slow_machine():
    fit = nq.fit_log(HELD)
    assert fit.network.station("mill").service.mean == pytest.approx(3, rel=0.03)
    assert fit.network.station("before mill").service.mean == pytest.approx(100, rel=0.06)
    assert fit.predicted.sojourn_time == pytest.approx(fit.observed.sojourn_time, rel=0.03)
    assert "Delayed" in str(fit) and not fit.network.warnings


def test_products_have_their_delays_as_steps():
    log = shop_log({"shaft": (0.6, SHAFT), "pin": (0.4, PIN)}, 1500, hold=100)
    steps = nq.fit_log(log).network.products[1].steps
    assert [step.station for step in steps] == ["mill", "before saw", "saw"]
    assert [step.service.mean for step in steps] == pytest.approx([2, 100, 1], rel=0.12)


def test_setups_that_are_not_logged_stay_in_the_effective_time():
    log = shop_log({"a": (1, [("saw", 1), ("mill", 5.8)])})
    log.loc[log.station == "mill", "start"] = (log.start + log.end) / 2
    mill = nq.fit_log(log).stations["mill"]
    assert mill.delay is None and mill.process_time.mean == pytest.approx(5.8, rel=0.03)


@pytest.mark.parametrize("suffix", [".yaml", ".json", ".csv", ".xlsx"])
def test_a_saved_model_keeps_its_warning(tmp_path, suffix):
    fit = nq.fit_log(HELD, recorded_times=True, delays=False)
    (warning,) = fit.network.warnings
    assert "far from the log" in warning and warning in fit.warnings
    nq.save(fit.network, tmp_path / f"model{suffix}")
    with pytest.warns(UserWarning, match="far from the log"):
        assert warning in nq.solve(nq.load(tmp_path / f"model{suffix}")).warnings


def test_a_model_that_cannot_be_solved_says_so_beside_the_log():
    fit = nq.fit_log(HELD, servers={"saw": 1}, recorded_times=True, delays=False)
    overloaded = nq.fit_log(HELD.assign(end=HELD.end + 9), servers={"saw": 1}, recorded_times=True)
    assert overloaded.predicted is None and "not solved" in str(overloaded)
    assert overloaded.observed.sojourn_time == pytest.approx(fit.observed.sojourn_time + 9)
    assert "no steady state" in overloaded.network.warnings[0]
