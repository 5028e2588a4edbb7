"""The multi-class queue: several classes of jobs, c servers and an unlimited buffer.

The discipline is first come first served ("fcfs"), preemptive-resume or non-preemptive priority.
The method's page is docs/methods/multi-class.md.

**State.** No Markov chain is built. A wait is known by three cumulants and its chance to be
positive. A flow is known by its *overdispersion* D(t) [time scale, class, class]: the covariances
per time unit of the classes' counts over an exponential time of mean t, less those of Poisson
streams. For one class, D(t) over the rate is the index of dispersion for counts less 1. The *level*
k is the classes 0 to k together, class 0 having the highest priority; "fcfs" has one level. The
*fast server* is one server that is c times as fast as each real one.

**Steps.** `StationLevels` (waits.py) and `solve_station` (station.py) take the first five.

1. A level averages D over the time scales on which its queue relaxes (time_scales.py), and takes
   each class as a renewal stream with that average (levels.py, equivalent_streams.py).
2. Each stream is approximated by compound Poisson work (compound_poisson.py). With psi(z) = z -
   sum_j rate_j (1 - B_j(z)), where B_j is the transform of a jump, the workload V has E exp(-z V) =
   (1 - load) z / psi(z). Under priority, a job waits until V is cleared while higher classes keep
   coming, which puts the inverse of their psi in place of z.
3. With one stream j restored to its interarrival transform A_j the model is still exact, by the
   roots of B_j(z) A_j(s - psi(z)) = 1, where psi leaves j out (roots.py). The ratios of these
   transforms to that of step 2 are multiplied over j (corrections.py, single_server.py).
4. The fast server's waits are corrected to c servers (multi_server_correction.py, waits.py).
5. The number of a class present is that of its arrivals during one stay (counts.py).
6. The departures' D is a linear filter of the arrivals' (departures.py, patterns.py).

**Assumptions.** The load is below 1. Service times are independent, and three moments describe them
(gamma_mixtures.py). The effects of two non-Poisson streams multiply. Covariances between classes,
and between successive interarrival times, act only through the average of step 1.

**Exact** means: Poisson streams at one server, one renewal stream alone at one server, and M/M/c
with one service rate.

**Sources.** The problem is that of Van Vuuren (2007), Performance Analysis of Manufacturing
Systems, chapter 7, whose own method is in `nodes.two_moment`. The steps use standard results:
Pollaczek and Khinchine's formula, Takacs's GI/M/c queue, Cosmetatos's M/D/c factor, Kleinrock's
conservation law and the distributional form of Little's law. Steps 1, 3 and 6 are our own. Numbers
in the code that are not marked are tolerances or guards against rounding.
"""
