"""What a user does with any model and its result. Each either works or is refused by name."""

import contextlib
import json
import math
import pickle

import netqueue as nq


def check_files(network, folder, suffixes=("json", "csv")):
    """A document holds any model exactly. A table may refuse one, or round it."""
    for suffix in suffixes:
        path = folder / f"model.{suffix}"
        if suffix in ("json", "yaml"):
            nq.save(network, path)
            assert nq.load(path) == network
            continue
        with contextlib.suppress(nq.ModelError):
            nq.save(network, path)
        assert not path.exists() or len(nq.load(path).stations) == len(network.stations)


def check_reading(result):
    assert "nan" not in str(result).split()
    assert result._repr_html_()
    json.dumps(result.to_dict(), allow_nan=False)
    assert pickle.loads(pickle.dumps(result)).wip == result.wip
    quantiles = [result.sojourn_quantile]
    for found in result.stations.values():
        quantiles += [found.wip_quantile, found.waiting_quantile]
    for quantile in quantiles:
        with contextlib.suppress(nq.ModelError):  # not every method has every distribution
            median, high = quantile(0.5), quantile(0.95)
            assert 0 <= median <= high * (1 + 1e-6) < math.inf, quantile.__name__
            if quantile == result.sojourn_quantile:  # Markov's inequality, with room for error
                assert median <= 2.5 * result.sojourn_time, "median sojourn time"


def check_studies(network, result, folder):
    import matplotlib.pyplot as plt

    nq.plot(result).figure.canvas.draw()
    plt.close("all")
    assert str(nq.rank_improvements(network, progress=False))
    scraps = {f"{network.stations[-1].name}.scrap": [0, 0.1]}
    assert len(nq.sweep(network, scraps, workers=1, progress=False).to_frame()) == 2
    nq.report(network, folder / "report.html", progress=False)
    assert ">nan" not in (folder / "report.html").read_text()
