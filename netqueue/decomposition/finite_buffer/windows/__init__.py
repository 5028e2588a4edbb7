"""The method `windows`: a network with blocking as small Markov chains that overlap.

State space
-----------
Each station has a station chain: its servers' joint phase, and an aggregated state of each of its
buffers. Each buffer has a window: its exact level, and a virtual server for each feeder and for its
station. A virtual server is a station chain less the buffer in question. So on a line a window
spans three buffers, its own exactly and the two next to it by level class. `nodes.finite_buffer`
defines these states. `resolution` says how finely they are kept, and `plans` applies that. Two
things keep a window small: one geometric level stands for the middle of a long buffer, and a feeder
with too many states moves to a half window of its own.

Equations
---------
Every chain has p Q = 0. A window takes its virtual servers' rates from the station chains, and a
station chain takes its aggregated buffers' rates from the windows. Each such rate is a stationary
flow over a stationary probability, conditioned on all that the two chains share. At the fixed point
they have the same flows, and so the same throughput.

A station chain between just two buffers is as a rule not solved. Each of its states is a context of
its own, so the probabilities cancel, and it only hands rates from one window to the next.

Iteration
---------
1. `network` builds the chains, and sets the servers' rates. `corrections` may raise those.
2. A sweep walks forward over the chains and back. A visit makes a few Gauss-Seidel passes, and
   hands the new rates on. Between the two walks `line_acceleration` rescales long lines.
3. The loop extrapolates all rates and probabilities, and repeats the sweep until the throughputs
   and mean levels have settled and agree.
4. `window_measures` reads the steady state, `corrections` adjusts it, and `warnings` judges it.

Assumptions
-----------
One class of job, independent times, blocking after service, and no deadlock. The approximation is
that a chain's neighbours are Markovian given what it sees of them. It misses ties between buffers
that share no station, as those of a very long stop or of routes that meet again.

Sources
-------
M. van Vuuren (2007), Performance Analysis of Manufacturing Systems, chapters 3 to 5, for the model
and for decomposition by virtual servers. The overlapping chains and the corrections are our own.
The page is docs/methods/finite-buffer.md.
"""

from netqueue.decomposition.finite_buffer.windows.decomposition import WindowsDecomposition
from netqueue.decomposition.protocol import Method

METHOD = Method(WindowsDecomposition, tolerance=1e-4)
