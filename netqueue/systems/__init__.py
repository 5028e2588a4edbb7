"""Three systems that stand beside the network solver.

Each module checks a public function's arguments and words its errors. The mathematics is in
`nodes/formulas` for `mean_wait`, `nodes/slotted` for `slotted_delays` and `nodes/stock` for
`stock_point`.
"""

from netqueue.systems.slotted import slotted_delays
from netqueue.systems.stock import stock_point
from netqueue.systems.waits import mean_wait

__all__ = ["mean_wait", "slotted_delays", "stock_point"]
