"""Open networks with unlimited buffers and several classes of jobs."""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network


def _decompose(network: Network, options: Options) -> Decomposition:
    from netqueue.decomposition.multi_class.stations import Stations

    return Stations(network, options)


METHOD = Method(_decompose)
