"""Open networks with unlimited buffers, with correlated flows between their stations."""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network


def _decompose(network: Network, options: Options) -> Decomposition:
    from netqueue.decomposition.single_class.sweep import Sweep

    return Sweep(network, options)


METHOD = Method(_decompose)
