"""What was measured of each method's accuracy, in words.

accuracy.json holds the errors on the test beds, as tests/benchmarks/accuracy.py measures them.
"""

import json
from importlib.resources import files

from netqueue.model import Network

_DEFAULTS = ("windows", "queues")


def measured_accuracy(network: Network, method: str) -> str:
    """A sentence or two on how close `method` came to simulation on networks like this one."""
    if method == "exact":
        return "The model is small enough to solve exactly, so only its inputs can be off."
    if method == "deterministic":
        return "Nothing in the model is random, so the answer is exact. Only its inputs can be off."
    bed, kind = _nearest_bed(network, method)
    measured = json.loads(files("netqueue.results").joinpath("accuracy.json").read_text())[bed]
    if (errors := measured.get("auto" if method in _DEFAULTS else method)) is None:
        return "This method has not been measured on models like this one."
    text = f"Against simulation of {measured['cases']} {kind}, the "
    if method == "windows" or (method == "two_moment" and not network.classes):
        text += f"throughput was {_off(errors['throughput'])}, and the "
    text += f"time in the system was {_off(errors['sojourn'])}."
    if any(station.breakdowns for station in network.stations):
        text += " Those had no breakdowns; long stops can add a few percent."
    return text


def _off(errors: list[float]) -> str:
    return f"off by {errors[0]:.1f}% on average and {errors[1]:.1f}% at worst"


def _nearest_bed(network: Network, method: str) -> tuple[str, str]:
    stations, looped = network.stations, bool(network._topology.looped)
    if len(network.classes) > 1:
        if len(stations) > 1:
            return "priority_networks", "networks with priorities"
        if stations[0].discipline == "preemptive":
            return "priority_preemptive", "stations with preemptive priorities"
        return "priority_nonpreemptive", "stations with priorities"
    if method in ("queues", "qna"):
        if len(stations) == 1:
            return "streams_different", "stations with several streams"
        return "open_feedback" if looped else "open_feedforward", "open networks"
    plain = [station.name for station in stations if not station.assembly]
    if looped:
        return "rework_and_loss", "lines with rework or loss"
    if any(len(network.routes_into(name)) > 1 for name in plain) or any(
        len(network.routes_from(station.name)) > 1 for station in stations
    ):
        return "split_merge", "networks with splits and merges"
    if len(plain) < len(stations):
        return "assembly_trees", "assembly trees"
    if network.sources:
        return "rework_and_loss", "lines with rework or loss"
    if method == "windows" and len(stations) >= 8 and any((s.buffer or 0) >= 20 for s in stations):
        return "factory_lines", "long lines with large buffers"
    return "lines_multi", "production lines"
