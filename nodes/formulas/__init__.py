"""Mean waits in G/G/c queues, in units of the mean service time.

The queue has c identical servers, unlimited room, independent times between arrivals and
independent service times, and serves in the order of arrival. `load` is the busy share of each
server, and must be below 1. Each time is known by its mean and SCV alone.

`exact` has M/M/c, M/G/1, M/D/c and G/M/c. `approximate` has six formulas for the general queue, as
in N. Hubing, An Approximation for the Average Waiting Time in a G/G/c Queue, report CCSP-TR-84/5,
North Carolina State University, 1984. The page is docs/guides/wait_formulas.md.
"""
