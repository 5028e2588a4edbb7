"""The method against the simulated bed."""

import statistics

import netqueue as nq
from tests.benchmarks.accuracy import errors_of
from tests.benchmarks.beds import read_bed


def test_the_bed_is_within_its_targets():
    cases = read_bed("closed_networks")
    rows = [errors_of(case, nq.solve(nq.Network.from_dict(case["model"]))) for case in cases]
    for measure, (mean, greatest) in {"throughput": (1, 4), "stations": (4, 12)}.items():
        assert statistics.fmean(row[measure] for row in rows) < mean
        assert max(row[measure] for row in rows) < greatest
