"""What was measured of each method's accuracy, in words.

accuracy.json holds the errors on the test beds, as tests/benchmarks/accuracy.py measures them.
"""

import json
from importlib.resources import files

from netqueue.model import Network
from netqueue.model.features import FINITE_BUFFERS

_CLASSICAL = ("two_moment", "qna")  # every other method is measured as "auto"
_DISCRETE = ("windows", "queues", *_CLASSICAL)


def measured_accuracy(network: Network, method: str) -> str:
    """A sentence or two on how close `method` came to simulation on networks like this one."""
    if method == "exact":
        return "The model is small enough to solve exactly, so only its inputs can be off."
    if method == "deterministic":
        return "Nothing in the model is random, so the answer is exact. Only its inputs can be off."
    special = _special_bed(network, method)
    bed, kind = special or _nearest_bed(network, method)
    beds = json.loads(files("netqueue.results").joinpath("accuracy.json").read_text())
    if (errors := beds.get(bed, {}).get(method if method in _CLASSICAL else "auto")) is None:
        return "This method has not been measured on models like this one."
    sources = network._all_sources
    is_demand_met = sources and all(
        not source.population and network.station(source.to).buffer is None for source in sources
    )
    names = {"throughput": "throughput"} if not is_demand_met else {}
    names |= {"sojourn": "lead time"}
    found = [
        f"the {label} was {_off(errors[key])}" for key, label in names.items() if key in errors
    ]
    text = f"Against simulation of {beds[bed]['cases']} {kind}, {', and '.join(found)}."
    if not special and any(station.breakdowns for station in network.stations):
        text += " Those had no breakdowns; long stops can add a few percent."
    return text


def _special_bed(network: Network, method: str) -> tuple[str, str] | None:
    """The bed and its description, for a model that has more than stations and routes."""
    stations = network.stations
    blocks = FINITE_BUFFERS.first_use(network) is not None
    if any(station._crews for station in stations):
        return "crews", "plants with shared crews"
    if any(source.population for source in network._all_sources):
        return ("pallet_loops", "pallet loops") if blocks else ("closed_networks", "closed loops")
    if any(station.batch for station in stations):
        return "batch_shops", "shops with batch machines"
    if any(station.mix for station in stations):
        return "mixed_model_lines", "mixed-model lines"
    if blocks and len(network._class_names) > 1:
        return "priority_blocking", "lines with several classes and small buffers"
    if network.products:
        return "job_shops", "job shops"
    if method in _DISCRETE:
        return None
    if network.sources:
        return "paced_lines", "automated lines fed by a takt or by orders"
    if any(len(s._failure_modes) > 1 or s._modes_by("calendar") for s in stations):
        return "failure_modes", "automated lines with several kinds of stop"
    if any(s.assembly or s.servers != 1 or any(time.scv for time in s._times) for s in stations):
        return "mixed_plants", "plants of machines and manual stations"
    return "automated_lines", "automated lines"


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
