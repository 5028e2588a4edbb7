"""Open networks with unlimited buffers and one class, with correlated flows between the stations.

Each station is solved as a QBD by `nodes.single_class`, which also defines the terms. The method's
page is docs/methods/single-class.md.

**State.** The mean flows are exact, from the traffic equations. The stations passed so far are held
as a few independent `ReducedProcess`es, whose exits lead to the stations still to come
(upstream_model.py).

**The walk** takes the stations once, along the flow (sweep.py). For each one:

1. The processes that send it jobs are joined with its sources into its feed.
2. Its QBD is solved against that feed, and the solution is checked (solution.py).
3. The station is joined to those processes, and the result is reduced again.

There is no fixed point. Before a loop, a walk backward reduces the later stations of the loop. A
station in it is then fed by both the earlier and the later ones, and its departures enter both.

**Assumptions.** Routing is Markovian. Flows that a process has no exit left for go on as
independent copies, and arrivals that it has no entry left for are Poisson (`StateBudget`). A job's
waits at different stations are independent (lead_times.py).

**Sources.** The station's model follows Van Vuuren (2007), chapter 6. The walk is our own.
"""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network


def _decompose(network: Network, options: Options) -> Decomposition:
    """The walk through the network. The import is late, as it brings in numba."""
    from netqueue.decomposition.single_class.merged import OneClassDecomposition
    from netqueue.decomposition.single_class.sweep import SingleClassDecomposition

    if network.classes:
        return OneClassDecomposition(network, options)
    return SingleClassDecomposition(network, options)


METHOD = Method(_decompose)
