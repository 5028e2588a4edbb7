"""Whitt's Queueing Network Analyzer: every flow is taken as a renewal stream with two moments."""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.decomposition.single_class import unlimited_only
from netqueue.model import Network


def _objection(network: Network, options: Options) -> str | None:
    for station in network.stations:
        if station.discipline != "fcfs" and len(network.classes) > 1:
            return (
                f"Station {station.name!r} has the discipline {station.discipline!r}, but the "
                "method 'qna' needs first come, first served. Use the default method."
            )
    return unlimited_only(network, "qna")


def _decompose(network: Network, options: Options) -> Decomposition:
    from netqueue.decomposition.qna.analyzer import Analyzer

    return Analyzer(network)


METHOD = Method(_objection, _decompose)
