"""The default method for networks with blocking: overlapping windows with lumped neighbours."""

from netqueue.decomposition.finite_buffer.windows.blend import Blend
from netqueue.decomposition.protocol import Method

METHOD = Method(Blend, tolerance=1e-4)
