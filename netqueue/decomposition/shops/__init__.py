"""Open networks with unlimited buffers that have products, pure delays, batch machines or a mix.

The mathematics is in `nodes.shops`, and the method's page is docs/methods/shops.md.

Each step of a product, and each class at each station that it is routed to, is a *visit* with its
own flow (plan.py). A sweep renews all stations at once, from the linear response of the whole
network (solver.py). A re-entrant shop whose queues can grow although every load is below 1 is
refused (stability.py). The waits of a job at one station are correlated, and those at different
stations independent (lead_times.py).
"""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network

# Tuned to time and memory. The response costs the cube of the stations, and a batch machine's chain
# has a block of states for each server and each job that it waits for.
MAX_STATIONS = 400
MAX_BATCH_STATES = 20_000
TOLERANCE = 1e-3  # tuned: the sweeps converge fast, so the error left is far smaller


def _reason_to_refuse(network: Network, options: Options) -> str | None:
    """Which limit of size the network is past, if any."""
    queueing = [s for s in network.stations if not s._is_delay and network._visitors[s.name]]
    if len(queueing) > MAX_STATIONS:
        return (
            f"The model has {len(queueing):,} stations with a queue, and with products, delays or "
            f"batches the limit is {MAX_STATIONS}."
        )
    for station in queueing:
        if (
            station.batch
            and (states := station._servers * station.batch.minimum) > MAX_BATCH_STATES
        ):
            return (
                f"At station {station.name!r} the servers times the least batch come to "
                f"{states:,}, and the limit is {MAX_BATCH_STATES:,}."
            )
        if station.batch and network.is_never_starved(station.name):
            return f"Station {station.name!r} makes batches and is never starved. Give it a source."
    return None


def _decompose(network: Network, options: Options) -> Decomposition:
    """The network of visits. The import is late, as it brings in numba."""
    from netqueue.decomposition.shops.solver import ShopDecomposition

    return ShopDecomposition(network, options)


METHOD = Method(_decompose, _reason_to_refuse, TOLERANCE)
