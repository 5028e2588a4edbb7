"""Studies of products, mixes, batches, delays, populations and crews."""

import pytest

import netqueue as nq
from netqueue import Network, Station
from netqueue.studies.changes import changes_at
from netqueue.studies.grid import builder
from tests.plots.test_shops import LOOP, SHOP


def at(network, **point):
    return builder(network, point)(**point)


def test_a_sweep_varies_demand_batches_crews_and_populations():
    busier = at(SHOP, **{"demand": 1.5, "pin.rate": 0.1})
    assert [product.rate for product in busier.products] == pytest.approx([0.3, 0.15, 0.0015])
    loop = at(LOOP, **{"oven.batch.minimum": 1, "fitters.size": 2, "pallets.population": 4})
    batch = loop.station("oven").batch
    assert (batch.minimum, batch.size, loop.crews[0].size) == (1, 3, 2)
    assert loop.sources[0].population == 4


def test_the_other_classes_divide_the_rest_of_a_mix():
    line = Network.line(Station("body", mean=1, scv=0, mix={"a": 0.6, "b": 0.2, "v.2": 0.2}))
    mix = at(line, **{"body.mix.v.2": 0.6}).station("body").mix
    assert dict(mix) == pytest.approx({"a": 0.3, "b": 0.1, "v.2": 0.6})
    with pytest.raises(nq.ModelError, match="share of 'a' is 60"):
        at(line, **{"body.mix.a": 60})


def test_a_faster_station_shortens_each_step_in_proportion():
    product = nq.Product("p", [("mill", 2, 1), ("mill", 4, 1), ("move", 6, 0)], rate=0.1, scv=1)
    shop = Network([Station("mill"), Station("move", servers="unlimited")], products=[product])
    faster = next(changes_at(shop, "mill", 1.0, 0.25)).applied(shop)
    assert [step.service.mean for step in faster.products[0].steps] == [1, 2, 6]
    assert [change.kind for change in changes_at(shop, "move", 0.01, 0.25)] == ["speed"]


def test_a_loop_is_ranked_and_optimised_by_its_throughput():
    """One machine and a delay: with two jobs the throughput is (s + z) / (s² + sz + z² / 2)."""

    def throughput(s, z):
        return (s + z) / (s * s + s * z + z * z / 2)

    stations = [Station("mill", mean=1, scv=1), Station("move", mean=4, scv=1, servers="unlimited")]
    loop = Network(stations, products=[nq.Product("cards", ["mill", "move"], population=2)])
    ranking = nq.rank_improvements(loop)
    assert ranking.best("speed").gain == pytest.approx(
        throughput(1, 4 / 1.01) / throughput(1, 4) - 1
    )
    assert (ranking.best("speed").station, ranking.bottleneck) == ("move", "mill")
    best = nq.optimize_servers(loop, 1)
    assert (best.sizes, best.result.throughput) == ({"mill": 2}, pytest.approx(2 / 5))
    frame = nq.sweep(loop, {"cards.population": [1, 2]}, workers=1).to_frame(classes=True)
    assert list(frame["throughput"]) == pytest.approx([1 / 5, throughput(1, 4)])


def test_a_crew_that_caps_the_throughput_is_the_real_bottleneck():
    """One operator passes a job in 4 however many machines there are, and two pass one in 2.5."""
    loading = {"time": nq.Time(2, 0.25), "every": 1, "crew": "operators"}
    stations = [Station(name, mean=0.5, scv=0.25, buffer=4, setups=loading) for name in "ab"]
    ranking = nq.rank_improvements(Network(stations, [("a", "b")], crews=[nq.Crew("operators")]))
    assert ranking.limiting_crew == "operators" and "real bottleneck" in str(ranking)
    assert ranking.to_frame().loc["operators", "crew"] == pytest.approx(4 / 2.5 - 1, abs=0.15)


def test_a_shop_is_ranked_optimised_and_reported(tmp_path):
    """In product form the WIP is 1 at the mill and 2/3 at the lathe, so the mill comes first."""
    assert nq.rank_improvements(SHOP).bottleneck == "mill"
    assert nq.optimize_servers(SHOP, 1).sizes == {"mill": 2, "lathe": 1}
    nq.report(SHOP, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "95% are done within (min)" in page and "10.33" in page  # 4 + 10 / 3 + 3 for a shaft
