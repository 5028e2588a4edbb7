"""Open networks with unlimited buffers, with correlated flows between their stations."""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network


def unlimited_only(network: Network, method: str) -> str | None:
    """Why `network` is not an open network of unlimited queues, if it is not."""
    for station in network.stations:
        if station.assembly:
            feature = "assembles parts"
        elif station.buffer is not None and not network.is_never_starved(station.name):
            feature = f"has a buffer of {station.buffer}"
        else:
            continue
        return (
            f"Station {station.name!r} {feature}, but the method {method!r} needs unlimited "
            "buffers and no assembly. Use the default method, or simulate()."
        )
    return None


def _objection(network: Network, options: Options) -> str | None:
    return unlimited_only(network, "queues")


def _decompose(network: Network, options: Options) -> Decomposition:
    if network.classes:
        from netqueue.decomposition.multi_class.stations import Stations

        return Stations(network, options)
    from netqueue.decomposition.single_class.sweep import Sweep

    return Sweep(network, options)


METHOD = Method(_objection, _decompose)
