"""The MAP/PH/c queue in a network with unlimited buffers and one class, by model reduction.

The method's page is docs/methods/single-class.md.

**Representation.** Every Markov chain here is projected onto a few functions of its state, called
*modes*, of which mode 0 is the constant. A distribution is a row vector whose entry 0 is its mass,
and a function is a column vector. So matrices have negative entries, but few states are needed.

- A `ReducedTime` is a phase-type time on its first modes (reduced_times.py).
- A `Pool` is n identical servers or streams. Its state counts those in each mode (pools.py).
- A `ReducedProcess` is a set of sources and stations, seen as a Markovian arrival process with
  generator Q (processes.py). It has *ports*: an *exit* N = D - rate I for each station that it
  sends jobs to, where D holds the transitions that send one, and an *entry* E = A - I for each of
  its stations that still gets jobs from elsewhere, where A is the change of state by an arrival.

**Joining.** Two processes, with each exit connected to the like-named entry, have the generator

    Q = Q1 (+) Q2 + sum N1 (x) E2 + sum E1 (x) N2,

where (+) and (x) are Kronecker's sum and product (joint_process.py). One of them may be a station
on a grid of queue lengths (station_process.py). Balanced truncation brings the result back to about
a dozen states (reduction.py, balancing.py).

**A station** is a QBD (station.py). Its level is the number of jobs, and its phase is the state of
its pool and of its *feed*, the process that sends it jobs. With E the feed's entries weighted by
the station's routing, and `rate` its throughput, its transitions are

    up     = start (x) D
    down   = finish (x) (I + E)
    local  = change of phase (+) (Q - D - rate E).

The solution is matrix-geometric (geometric.py). Near full load the feed is first corrected to the
exact heavy-traffic limit (heavy_traffic.py).

**Assumptions.** The load is below 1, service is first come first served, and service times are
independent. A flow that no process holds is Poisson. The approximations are the truncations, the
grid and the limit on ports, so a station that only sources feed is exact where all states fit.

**Sources.** The QBD of aggregated streams and servers is that of Van Vuuren (2007), Performance
Analysis of Manufacturing Systems, chapter 6. Projection in place of his lumping, and the ports, are
our own. Arnoldi's process, balanced truncation, the alternating direction implicit (ADI) iteration
and cyclic reduction are standard. Numbers in the code that are not marked are tolerances or guards
against rounding.
"""
