"""How far the aggregate network's random routes misjudge the queues of products with fixed steps.

A product that comes to a station twice comes a geometric number of times in the aggregate network,
and a regular stream that is split off again by its product arrives there as a random share. Let h
be the mean work that a job still brings to a station. The work that arrives has the variance rate

    V = sum over visits of rate (variance of the time there + variance of the next visit's h)
        + sum over sources of rate SCV h^2,

and in heavy traffic the queue is proportional to V. With Poisson sources and equal exponential
times, fixed and random routes give the same queues (Kelly 1975, Networks of queues with customers
of different types, J. Applied Probability 12). So each V is divided by its value in that case, and
the ratio of the two quotients is that of the true queue to the aggregate network's.
"""

import numpy as np

from netqueue.decomposition.class_aggregation.flows import Flows
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Matrix, Vector

_MOST_FLOWS = 1_000  # for speed: so many steps mix their streams much as random routes do
_LEAST_VARIANCE = 0.02  # tuned: added to each quotient, since constant times still make some queue


def queue_ratios(network: Network, flows: Flows) -> dict[str, float]:
    """For each station, its queue with the products' steps over that with random routes."""
    every = [flow for own in flows.values() for flow in own]
    is_fed = not network._topology.never_starved
    if not (network.products and is_fed and len(flows) < len(every) <= _MOST_FLOWS):
        return {}
    place, moves = {flow: at for at, flow in enumerate(every)}, np.zeros((len(every),) * 2)
    for flow in every:
        for _, share, target in flow.moves:
            if target is not None:
                moves[place[flow], place[target]] += share
    rates, means, scvs = np.array([(f.rate, f.time.mean, f.time.scv) for f in every]).T
    entering = np.array([flow.entering for flow in every])
    bursts = np.array(
        [
            sum(r * (s.interarrival.scv if s.interarrival else 1) for s, r in f.sources)
            for f in every
        ]
    )
    member = np.array([[flow.station.name == name for name in flows] for flow in every], float)
    weights = member.T * rates / (rates @ member)[:, None]
    redraw = member @ weights  # with random routes a job draws its time and its route afresh
    ones, quotients = np.ones(len(every)), []
    for chain, starts in ((moves, np.eye(len(every))), (redraw @ moves @ redraw, redraw)):
        actual = _variance_rates(chain, starts, member, rates, entering, bursts, means, scvs)
        usual = _variance_rates(chain, starts, member, rates, entering, entering, ones, ones)
        quotients.append(actual / usual / (weights @ means) ** 2 + _LEAST_VARIANCE)
    return dict(zip(flows, (quotients[0] / quotients[1]).tolist(), strict=True))


def _variance_rates(
    moves: Matrix,
    starts: Matrix,
    member: Matrix,
    rates: Vector,
    entering: Vector,
    bursts: Vector,
    means: Vector,
    scvs: Vector,
) -> Vector:
    """V of each station. A new job of a flow begins in the flows of that row of `starts`."""
    work = np.linalg.solve(np.eye(len(moves)) - moves, member * means[:, None])
    first = starts @ work
    onward = rates @ (moves @ work**2 - (moves @ work) ** 2)
    arriving = entering @ (starts @ work**2 - first**2) + bursts @ first**2
    return np.asarray((rates * scvs * means**2) @ member + onward + arriving)
