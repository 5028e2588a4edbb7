"""Continuous flow: a buffer as a Markov-modulated fluid queue between two pseudo-machines.

State space
-----------
The state of a buffer is (x, a, b): its level, and the states of the pseudo-machines before and
after it. A pseudo-machine is a station together with all that lies beyond it. Its states are, in
this order:

1. free: running at its own speed, with some number of its servers down (`stations`);
2. paced: running, with another of its buffers at or near the end that ties it to the machine
   beyond. There is one such state for each class of that machine's speeds;
3. down: stopped by a stop of its own, in one phase of one mode (`stations`);
4. starved or blocked by a remote stop, in one stage of its length (`remote_stops`).

Equations
---------
`queue` solves one buffer, from its `cells`, `layers` and `ends`. `ties` turns the steady
state at one end of a buffer into the rates of the station's pseudo-machine for its other buffers:
each rate is a stationary flow over a stationary probability. `conservation` scales those rates
until the station loses the same time per job in all its buffers.

Assumptions
-----------
Times between stops are exponential. The variability of the cycles is a diffusion of the level,
which suits SCVs up to about 0.5. A pseudo-machine is Markovian: it remembers of its other buffers
only whether one is near the end that ties it.

Sources
-------
B. Tan and S. B. Gershwin (2009), Analysis of a general Markovian two-stage continuous-flow
production system with a finite buffer, Int. J. Production Economics 120. T. Tolio, A. Matta and
S. B. Gershwin (2002), Analysis of two-machine lines with multiple failure modes, IIE Transactions
34. R. Bierbooms, I. Adan and M. van Vuuren (2013), Approximate performance analysis of production
lines with continuous material flows and finite buffers, Stochastic Models 29.
The page is docs/methods/fluid.md.
"""
