"""Drawings of shops, loops, mixes and crews, and names in other scripts."""

import io
import warnings
from itertools import combinations, pairwise

import matplotlib.pyplot as plt
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import PathPatch

import netqueue as nq
from netqueue import Crew, Network, Product, Source, Station
from netqueue.plots import fonts
from netqueue.plots.lead_times import split_by_station
from netqueue.plots.style import PICKED
from tests.plots.test_plots import headless, labels, tangle  # noqa: F401

# A product-form shop: the loads are 0.5 and 0.4, so a visit stays 1 / (1 - load) of its work.
SHOP = Network(
    [
        Station("mill", mean=1, scv=1),
        Station("lathe", mean=2, scv=1),
        Station("move", servers="unlimited", mean=3, scv=0),
    ],
    products=[
        Product("shaft", ["mill", "lathe", "move", "mill"], rate=0.2, scv=1),
        Product("pin", ["mill"], rate=0.099, scv=1),
        Product("spare", ["move", "mill"], rate=0.001, scv=1),
    ],
    time_unit="minutes",
)
STOPS = {"mttf": 90, "mttr": 10, "crew": "fitters"}
LOOP = Network(
    [
        Station("press", mean=45, scv=0, buffer=2, breakdowns=STOPS),
        Station("oven", mean=60, scv=0, batch={"size": 3, "minimum": 2}),
    ],
    [("press", "oven")],
    [Source("pallets", "press", population=6)],
    crews=[Crew("fitters")],
    time_unit="seconds",
)


def simulated(network, precision=0.1):
    return nq.simulate(network, precision=precision, progress=False)


def arrows(ax):
    return [patch for patch in ax.patches if isinstance(patch, PathPatch)]


@pytest.mark.parametrize(("network", "options"), [(SHOP, {"product": "shaft"}), (LOOP, {})])
def test_no_label_overlaps_another_or_leaves_the_picture(network, options):
    for subject in (network, simulated(network)):
        found = labels(ax := nq.plot(subject, **options))
        assert not [(a, b) for (a, x), (b, y) in combinations(found, 2) if x.overlaps(y)]
        assert all(ax.bbox.contains(*corner) for _, box in found for corner in box.corners())


def test_flows_are_weighted_and_rare_ones_can_be_left_out():
    widths = sorted(arrow.get_linewidth() for arrow in arrows(nq.plot(SHOP)))
    volumes = [0.001, 0.2, 0.2, 0.201, 0.299, 0.3]
    spread = [(width - widths[0]) / (widths[-1] - widths[0]) for width in widths]
    assert spread == pytest.approx([(volume - 0.001) / 0.299 for volume in volumes])
    assert len(arrows(nq.plot(SHOP, min_flow=0.05))) == 5
    assert len(arrows(nq.plot(SHOP, min_flow=0.05, product="spare"))) == 6


def test_one_route_is_picked_out():
    ax = nq.plot(SHOP, product="shaft")
    assert [to_hex(arrow.get_edgecolor()) for arrow in arrows(ax)].count(PICKED) == 5
    assert {"steps 1, 4", "step 2", "step 3"} <= dict(labels(ax)).keys()
    with pytest.raises(nq.ModelError, match="Did you mean 'shaft'"):
        nq.plot(SHOP, product="shafts")


def test_no_two_returning_routes_share_a_vertical_line():
    upright = []
    for number, arrow in enumerate(arrows(nq.plot(tangle(6)))):
        points = arrow.get_path().vertices
        pairs = pairwise(points)
        upright += [(number, a[0], *sorted((a[1], b[1]))) for a, b in pairs if a[0] == b[0]]
    assert upright
    for (one, x, top, bottom), (other, other_x, start, end) in combinations(upright, 2):
        assert one == other or abs(x - other_x) > 2 or min(bottom, end) <= max(top, start)


def test_a_loop_shows_its_population_crew_batch_and_both_times():
    found = dict(labels(nq.plot(LOOP))).keys()
    assert {"population 6", "return", "crew fitters", "batch of 2 to 3"} <= found
    assert {"mean 45 s, SCV 0", "effective 50 s, SCV 0.04", "Crew fitters: 1 member"} <= found


def test_a_lead_time_splits_into_waiting_and_work():
    result = simulated(SHOP, 0.01)
    split = split_by_station(SHOP, result, SHOP.products[0])
    expected = {"mill": (2, 2), "lathe": (4 / 3, 2), "move": (0, 3)}
    assert list(split) == list(expected)
    for name, parts in expected.items():
        assert split[name] == pytest.approx(parts, rel=0.05, abs=0.01)
    bars = nq.plot_lead_times(result, products=["shaft"]).patches
    total = sum(bar.get_width() for bar in bars)
    assert total == pytest.approx(result.classes["shaft"].sojourn_time, rel=0.01)
    with pytest.raises(nq.ModelError, match="no products"):
        nq.plot_lead_times(simulated(LOOP))


@pytest.mark.parametrize("installed", [True, False])
def test_a_name_gets_an_installed_font_or_one_warning(installed, monkeypatch):
    """Matplotlib brings a font with this letter, but its default font lacks it."""
    paths = [plt.matplotlib.font_manager.findfont("STIXGeneral")] * installed
    monkeypatch.setattr(fonts, "_installed", lambda: paths)
    for name in ("_found", "_warned"):
        monkeypatch.setattr(fonts, name, [])
    monkeypatch.setattr(fonts, "_family_with", fonts._family_with.__wrapped__)
    line = Network.line(Station(f"の {number}", mean=1, scv=1) for number in range(2))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        nq.plot(line).figure.savefig(io.BytesIO(), dpi=20)
    assert [str(each.message)[:17] for each in caught] == ["No installed font"] * (not installed)
