"""The method `exact`: a small network with finite buffers as one Markov chain.

State space
-----------
For every buffer, the jobs at its station and the order of the jobs blocked before it. For every
station and source, the number of working servers in each phase.

Equations
---------
p Q = 0 with sum p = 1, where `nodes.finite_buffer.exact_chain` composes Q. The states are sorted by
the level of the longest buffer. A narrow chain is solved at once by the algorithm of Grassmann,
Taksar and Heyman. A wide one is solved by the loop: Gauss-Seidel passes with aggregation over those
levels, until p stops moving.

Assumptions
-----------
One class of job, finite buffers, blocking after service, no deadlock, and independent phase-type
times. A time that is given by its mean and SCV is taken to be its fit. The means and the
distributions of the levels are then exact, but the quantiles of times are not (`lead_times`).

Sources
-------
The model is that of M. van Vuuren (2007), Performance Analysis of Manufacturing Systems, chapters 3
to 5. The page is docs/methods/finite-buffer.md.
"""

from netqueue.decomposition.finite_buffer.exact.network import (
    ExactDecomposition,
    count_states,
    inexact_part,
)
from netqueue.decomposition.finite_buffer.layout import nodes_of
from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network

MAX_STATES = 1_000_000  # tuned, to bound the memory and the time


def _reason_to_refuse(network: Network, options: Options) -> str | None:
    """Why the network is no Markov chain or too large a one, or None if it can be solved."""
    nodes = nodes_of(network)
    if (reason := inexact_part(nodes)) is None and (count := count_states(nodes)) > MAX_STATES:
        shown = f"{count:,}" if count < 10**15 else "over 10^15"
        reason = f"this one has {shown} states, and the limit is {MAX_STATES:,}"
    if reason is None:
        return None
    return f"Method 'exact' solves small networks with phase-type times, but {reason}."


def _decompose(network: Network, options: Options) -> Decomposition:
    """The chain of the network, on which no option bears."""
    return ExactDecomposition(nodes_of(network))


METHOD = Method(_decompose, _reason_to_refuse, tolerance=1e-10)
