"""A model's time unit."""

import pytest

import netqueue as nq
from netqueue import Network, Station

CUT = Station("cut", mean=2, scv=1)


@pytest.mark.parametrize("suffix", ["json", "yaml"])
def test_the_unit_survives_files_graphs_and_changes(tmp_path, suffix):
    line = Network.line(CUT, time_unit="Min")
    nq.save(line, tmp_path / f"line.{suffix}")
    copies = [nq.load(tmp_path / f"line.{suffix}"), Network.from_graph(line.graph)]
    copies += [line.replace("cut", mean=3), line.replace("cut", name="saw")]
    assert [copy.time_unit for copy in copies] == ["minutes"] * 4


def test_the_unit_may_be_absent():
    assert Network([CUT]).time_unit is None
    assert "time_unit" not in Network([CUT]).to_dict()


def test_an_unknown_unit_is_refused():
    with pytest.raises(nq.ModelError, match=r"time_unit is 'weeks'.*seconds, minutes, hours, days"):
        Network([CUT], time_unit="weeks")
