"""Closed loops with finite buffers: the method `pallet_loop`, and `exact` for a small loop.

`layout` finds the one ring of stations, and `solver` chooses among the three models of
`nodes.pallet_loop`, which `attempts` tries in turn. `resolution` sizes the Markov chains, and
`fluid` translates the stations for the continuous flow. The page is docs/methods/pallet-loops.md.
"""

from netqueue.decomposition.pallet_loop.solver import (
    decompose,
    decompose_exactly,
    reason_to_refuse,
    reason_to_refuse_exact,
)
from netqueue.decomposition.protocol import Method

METHOD = Method(decompose, reason_to_refuse, tolerance=3e-4)
EXACT = Method(decompose_exactly, reason_to_refuse_exact, tolerance=1e-10)
