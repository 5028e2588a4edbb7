"""Classes, products and pure delays behind finite buffers, through a network with one class.

A buffer blocks by the number of its jobs, whatever their class. So the network is solved once, as
an aggregate network with one class, by a method for finite buffers. Its waits and its blocking are
then shared out. The page is docs/methods/class-aggregation.md.

    flows           the rate of each class, or step of a product, at each station
    aggregate       the aggregate network: mixed times, and routes weighted by flow
    covariance      the effects of a heavy model that is long at every station
    reordering      what priorities change in the number of jobs
    delays          the station that stands in for a pure delay
    decomposition   the rounds that settle the mix of classes, and the view for the loop
    fixed_routings  what random routes in place of the products' steps do to a queue
    sharing         each flow's wait and blocking; `nodes.finite_priority` has the priorities
    figures         the result's figures, with `lead_times` and `warnings`

Equations
---------
With flows f of rate r[f], effective mean time m[f] and variance v[f], a station's time has

    m = sum r[f] m[f] / sum r[f],    v = sum r[f] (v[f] + (m[f] - m)^2) / sum r[f] + changes,

where the changes are those of `covariance` and `reordering`. The rates follow from the routing and
from the rates at which the aggregate network lets jobs in.

Assumptions
-----------
Successive jobs at a station draw their class, and so their time and their route, independently.
That holds for a mix and for Poisson orders. It overstates the variability of a regular stream that
merges with others and is then split off again by its class. Classes that are alike give the
answer of one class.

Sources
-------
M. van Vuuren (2007), Performance Analysis of Manufacturing Systems, section 8.1, leaves these
networks open. The changes of variance and the sharing are our own.
"""

from functools import partial

from netqueue.decomposition import fluid
from netqueue.decomposition.class_aggregation.aggregate import first_aggregate
from netqueue.decomposition.class_aggregation.decomposition import AggregatedDecomposition
from netqueue.decomposition.finite_buffer import windows
from netqueue.decomposition.fluid.suitability import reason_to_refuse
from netqueue.decomposition.protocol import Method, Options
from netqueue.model import Network
from netqueue.model.features import LOOPS, MERGES


def _reason_to_refuse_fluid(network: Network, options: Options) -> str | None:
    """Why the classes together do not form one line or assembly tree, if they do not."""
    aggregate = first_aggregate(network).network
    if use := MERGES.first_use(aggregate) or LOOPS.first_use(aggregate):
        return f"Method 'fluid' takes only one line or assembly tree, but {use}."
    return reason_to_refuse(aggregate, options)


WINDOWS = Method(
    partial(AggregatedDecomposition, windows.METHOD, refines=True),
    tolerance=windows.METHOD.tolerance,
)
FLUID = Method(
    partial(AggregatedDecomposition, fluid.METHOD), _reason_to_refuse_fluid, fluid.METHOD.tolerance
)
