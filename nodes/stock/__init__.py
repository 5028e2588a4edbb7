"""The (s, nQ) stock point with a constant lead time L and backorders.

Orders come from independent streams, and have independent sizes. When the inventory position is at
or below s, as many batches Q are ordered as lift it above. The position Y is then uniform between s
and s + Q, and independent of the demand D in the next lead time, so

    backlog   = E[(D - Y)+]
    stock     = E[Y] - E[D] + backlog
    fill rate = 1 - (E[(D' + X - Y)+] - E[(D' - Y)+]) / E[X]

where D' is the demand in the lead time before an order, and X that order's size.

`counts` finds the distribution of the number of orders in L, and `shortage` the three figures. The
system is that of section 6.3.2 in M. van Vuuren, Performance Analysis of Manufacturing Systems, PhD
thesis, Eindhoven University of Technology, 2007. The page is docs/guides/stock_point.md.
"""
