"""Whitt's Queueing Network Analyzer: every flow is taken as a renewal stream with two moments.

The state, equations and sources are in `nodes.qna`, and the page is docs/methods/single-class.md.
The classes are merged into one, and immediate feedback is eliminated. One linear system then gives
the SCVs of all arrivals, so nothing iterates (analyzer.py). Every class has the same wait, and a
job's stays are independent (figures.py).
"""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network


def _decompose(network: Network, options: Options) -> Decomposition:
    """The network's stations, with the SCVs of their arrivals."""
    from netqueue.decomposition.qna.analyzer import QnaDecomposition

    return QnaDecomposition(network)


METHOD = Method(_decompose)
