"""Priority classes that share a buffer with blocking or loss, given its solution with one class.

The one-class solution has the level of all jobs together, with the effects of the whole network in
it. This package divides its wait among the classes. The page is docs/methods/class-aggregation.md.

    waits         the mean and variance of each class's wait
    group_chain   the number of jobs of the higher classes that an entering job finds
    counts        the distribution of each class's jobs

Equations
---------
A group is a class with all higher ones, and has the share q of the work. Averaged by work, its wait
lies between W0, the wait for a free server alone, and the wait W of all jobs:

    1 / W(q) = (1 - t) / W0 + t / W

With unlimited room t = q, which is Cobham's formula. In a finite buffer the low classes take up the
places, so t is less. It is (1 - 1 / D(q)) / (1 - 1 / D(1)), where D(q) is the mean number of
departures for which a delayed job of the group waits. `group_chain` gives D. Under preemption W(q)
is scaled by the chance that the group and the blocked jobs hold every server. A class's own wait is
the difference between the queued work of two successive groups.

Assumptions
-----------
Jobs enter whatever their class, and a blocked job is not preempted. The level is a birth-death
chain in `group_chain`, and the class of an entering job does not depend on it. The means are exact
for M/G/1 with unlimited room, and for M/M/c with any room and one mean service time.

Sources
-------
Cobham's formula and the conservation of work, as in M. van Vuuren (2007), Performance Analysis of
Manufacturing Systems, chapter 7. The factor of Kraemer and Langenbach-Belz for arrivals that are
not Poisson. The chain and the interpolation are our own.
"""
