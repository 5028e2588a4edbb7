"""What is valid in a model, but is more often a slip than meant."""

from collections.abc import Iterator

from netqueue.model.network import Network


def unconnected_stations(network: Network) -> Iterator[str]:
    topology = network._topology
    alone = [name for name in topology.never_starved if not topology.leaving[name]]
    if alone and len(network.stations) > 1:
        others = f" (and {len(alone) - 1} more)" * (len(alone) > 1)
        yield (
            f"Station {alone[0]!r}{others} has no route or source, so it works on its own and all "
            "that it makes counts as throughput. Are routes missing?"
        )


def unused_buffers(network: Network) -> Iterator[str]:
    """A line's first station often has a buffer just because all the others do."""
    first, *others = network.stations
    for station in others:
        if station.buffer and network.is_never_starved(station.name):
            yield (
                f"No route leads to station {station.name!r}, so it is never starved and its "
                "buffer is not used. Is a route missing?"
            )
    if others and network.is_never_starved(first.name):
        *limited, last = [station.buffer is not None for station in network.stations]
        if all(limited) and not last:
            yield (
                f"The first station, {first.name!r}, has a buffer that is not used, and the last, "
                f"{others[-1].name!r}, has an unlimited one. A buffer stands in front of its "
                "station: if these are the buffers behind, move each to the next station."
            )
