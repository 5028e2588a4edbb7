"""Studies compare designs by one method, even where `solve` changes method between them."""

from dataclasses import replace

import pytest

import netqueue as nq
from netqueue.studies import judging, ranking

LINE = nq.Network.line(*(nq.Station(name, mean=1, scv=1, buffer=2) for name in "abc"))


@pytest.fixture(autouse=True)
def _a_method_that_flatters_large_buffers(monkeypatch):
    def solve(network, *, method="auto", **options):
        result = nq.solve(network, method="exact", **options)
        if method == "qna" or (method == "auto" and network.station("b").buffer > 2):
            return replace(result, method="qna", throughput=1.2 * result.throughput)
        return replace(result, method="two_moment")

    for module in (judging, ranking):
        monkeypatch.setattr(module, "solve", solve)


def test_a_place_is_worth_the_same_in_either_buffer_of_a_symmetric_line():
    gains = nq.rank_improvements(LINE).to_frame()["buffer"]
    assert gains["b"] == pytest.approx(gains["c"])


def test_the_places_of_a_symmetric_line_are_spread_evenly():
    assert nq.optimize_buffers(LINE, 4).sizes == {"b": 2, "c": 2}
