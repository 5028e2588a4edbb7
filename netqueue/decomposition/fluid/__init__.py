"""The method `fluid`: a line or an assembly tree of steady machines as a continuous flow.

State space
-----------
Each buffer is a two-machine line: its level, and a pseudo-machine on either side that stands for
the station there and all beyond it. `nodes.fluid` defines their states and equations. Fluid is
counted in jobs of the last station, so that scrap needs no further thought, and time in cycles of
the slowest station.

Iteration
---------
1. `machines` describes each station by a speed, a noise and its stops. `sides` lays out the states
   of the pseudo-machines, once.
2. A sweep walks forward over the buffers and back. A visit (`buffers`) rebuilds the pseudo-machine
   that the walk comes from out of that station's other buffers, solves the buffer, and adjusts the
   factors that conserve flow.
3. The loop extrapolates all rates and factors, and repeats the sweep until the throughputs and the
   masses near the buffers' ends have settled.
4. `measures` turns levels into jobs. Where `suitability` gives the windows a share, `blend` mixes
   their answer in.

Assumptions
-----------
One class of job, and one route out of each station. See `nodes.fluid` for the approximation and the
sources. The page is docs/methods/fluid.md.
"""

from netqueue.decomposition.fluid.decomposition import FluidDecomposition
from netqueue.decomposition.fluid.suitability import reason_to_refuse
from netqueue.decomposition.protocol import Method

METHOD = Method(FluidDecomposition, reason_to_refuse, tolerance=1e-4)
