"""Whitt's Queueing Network Analyzer: every flow is taken as a renewal stream with two moments."""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network


def _decompose(network: Network, options: Options) -> Decomposition:
    from netqueue.decomposition.qna.analyzer import Analyzer

    return Analyzer(network)


METHOD = Method(_decompose)
