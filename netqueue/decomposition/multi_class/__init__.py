"""Open networks with unlimited buffers and several classes of jobs.

Each station is solved alone by `nodes.multi_class`, which also defines the terms. The method's page
is docs/methods/multi-class.md.

**State.** The mean flows are exact, from each class's traffic equations (plan.py). What the
stations pass to one another is a `DepartureFilter` each: on every time scale, the fluctuations of
the departures by class are a gain G times those of the arrivals, plus independent noise N.

**Equations.** Take the pairs of station and class in a station's upstream neighbourhood, with the
routing P among them and the overdispersion S of what enters from outside. With the station's own
output cut off, the arrivals have the overdispersion (neighbourhoods.py)

    D = (I - P G)^-1 (S + P N P') (I - P G)^-T.

**Iteration.** A filter depends on its station's D. Without loops, one walk along the flow is final.
With loops, the sweeps renew the filters until no D moves by over `_SETTLED`, so a tighter
`tolerance` changes nothing. The waits are found once, at the end (subsystems.py). If the filters do
not settle, the covariances between flows and between classes are dropped, with a warning.

**Assumptions.** Routing is Markovian, and a job keeps its class. Flows from beyond a neighbourhood
are independent. So are a job's waits at different stations (lead_times.py).

**Sources.** The frame is parametric decomposition, as in Whitt (1983), The Queueing Network
Analyzer. The filters and their joint solution are our own.
"""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network


def _decompose(network: Network, options: Options) -> Decomposition:
    """The network cut into its stations. The import is late, as it brings in numba."""
    from netqueue.decomposition.multi_class.subsystems import MultiClassDecomposition

    return MultiClassDecomposition(network, options)


METHOD = Method(_decompose)
