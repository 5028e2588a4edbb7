"""Phase-type times, arrival processes and quasi-birth-and-death processes, for all solvers.

Most of this is chapter 2 of M. van Vuuren, Performance Analysis of Manufacturing Systems, PhD
thesis, Eindhoven University of Technology, 2007. The pages are docs/methods/fits.md and
docs/methods/two-moment.md. Chains run in continuous time, and distributions are row vectors.

A phase-type time (alpha, T) lasts until a chain that starts from alpha leaves the transient
generator T. Its k-th moment is k! alpha (-T)^-k 1. A Coxian passes its phases in a row, and may end
after each.

- `phase_type`, `fits`, `moments`: the distribution, and its fits to two and to three moments.
- `acyclic`, `maximum`: a form for compiled code, and the longest of independent times.

A Markovian arrival process (MAP) is a chain with the generator D0 + D1, in which the transitions of
D1 bring an arrival.

- `markov_arrivals`: its rate, moments and correlation, and the exact superposition.
- `superposition`, `aggregation`: many streams as one renewal stream, or as one small MAP.

A quasi-birth-and-death process (QBD) has the states (level, phase) and moves one level at a time.
Where the levels are alike, pi[n + 1] = pi[n] R, with forward + R local + R^2 backward = 0.

- `qbd`, `spectral`: R by cyclic reduction or from its eigenvalues, and the stationary distribution.
- `markov_chain`: the stationary distribution of any small dense chain.

For results, `discrete` gives quantiles of a number of jobs, and `passage` those of a lead time.
"""
