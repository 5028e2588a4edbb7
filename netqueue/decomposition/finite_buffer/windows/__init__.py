"""The default method for networks with blocking: overlapping windows with lumped neighbours."""

from netqueue.decomposition.finite_buffer.refusals import class_objection, refuse_deadlock
from netqueue.decomposition.finite_buffer.windows.blend import Blend
from netqueue.decomposition.protocol import Method, Options
from netqueue.model import Network


def _objection(network: Network, options: Options) -> str | None:
    refuse_deadlock(network)
    return class_objection(network)


METHOD = Method(_objection, Blend, tolerance=1e-4)
