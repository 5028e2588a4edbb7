"""A crew as a finite-source queue of the servers that call it. The page is docs/methods/crews.md.

State space
-----------
The number k of calls that are being served or wait, at a crew of m members.

Equations
---------
With the weight y, the number of sources n and the running share a(k),

    p(k + 1) / p(k) = y (n - k) a(k) v(k) / min(k + 1, m).

Unequal callers count as n = (sum of rates)^2 / (sum of squared rates) equal ones, server by server.
a(k) is the share of the other servers that still run while k are stopped. v(k) is 1 for k < m, and
else the variability of the times. y is such that the crew serves the calls that the network makes.
The mean wait follows from Little's law, and each caller's from the work that it finds ahead.

Assumptions
-----------
First come, first served. The result is exact for equal servers that nothing else stops and
exponential times: the machine-repair model. Times between calls may then have any distribution.

Sources
-------
The machine-repair model is Palm's. Passing the wait back as a delay, and iterating, is the method
of surrogate delays of Jacobson and Lazowska. The running shares and the overlap are our own.
"""
