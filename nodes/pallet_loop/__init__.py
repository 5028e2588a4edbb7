"""A fixed population on one ring of stations with finite buffers, and blocking after service.

The page is docs/methods/pallet-loops.md. There are three models:

    `ring`          the Markov chain of the whole loop, which is exact
    `pairs`         overlapping chains of two stations each, conditioned on the population
    `fluid_ring`    a continuous flow, for constant cycles with stops and for long buffers

`chains` builds and solves the chains of the first two, and `population` has the conditioning.
`fluid_buffer` is the two-machine line of the third.

State space
-----------
In a chain, a station has a level, a number of blocked servers, and the phase of those at work.
The level counts the jobs at the station and those blocked before it. In the fluid model a buffer
has a real level, and each of its two machines is up or in a stop of some mean length.

Assumptions
-----------
One class of job visits every station once a round. Times are independent.

Sources
-------
Overlapping pairs of stations are the device of Brandwajn and Jow for open lines, and the factors of
the population are those of Marie's method. The thresholds at which a loop's stops cease to spread
are due to Gershwin and Werner, and passing stops on by kind to Tolio, Matta and Gershwin.
"""
