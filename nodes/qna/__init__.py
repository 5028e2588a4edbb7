"""The formulas of the Queueing Network Analyzer (QNA), whose page is docs/methods/single-class.md.

**State.** Every flow is a renewal stream, known by its rate and its SCV. No Markov chain is solved.

**Equations.** At a station with c servers, load r, and SCVs a of the arrivals and s of the service:

    departures                1 + (1 - r^2) (a - 1) + r^2 (s - 1) / sqrt(c)
    a split with chance p     1 + p (SCV - 1)
    a merge with shares p_i   1 + w sum p_i (SCV_i - 1),  1/w = 1 + 4 (1 - r)^2 (1 / sum p_i^2 - 1)
    the mean wait             (a + s) / 2 times that of M/M/c

The first three are linear in the SCVs, so one linear system gives them for the whole network.

**Assumptions.** Interarrival times are independent, and so are the flows that merge.

**Sources.** Whitt (1983), The Queueing Network Analyzer, Bell System Technical Journal 62(9), with
the factor of Kraemer and Langenbach-Belz for one server. All constants are published. The page says
against which accounts they were checked, and which were not.
"""
