"""Closed networks with unlimited buffers: CONWIP lines, and shops with a population per product.

The mathematics is in `nodes/closed`, and the page is docs/methods/closed.md.

- `layout` turns a model into arrays, and each open class into a closed one.
- `solver` holds the limits of the method, and offers its sweep to the loop.
- `figures` builds the results and the warnings, and `round_times` the distribution of a round.
"""

from netqueue.decomposition.closed.solver import ClosedDecomposition, reason_to_refuse
from netqueue.decomposition.protocol import Method

METHOD = Method(ClosedDecomposition, reason_to_refuse, tolerance=1e-3)
