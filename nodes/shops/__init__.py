"""Open networks of visits: fixed routings, pure delays and batch machines, by linear response.

The method's page is docs/methods/shops.md.

**State.** A *visit* is a step of a product, or all visits of a routed class to one station. A
*level* is the visits at a station that have one priority (layout.py). Flows are known by their
*overdispersion*: their spectrum at each frequency w, less that of Poisson streams. Each station has
one unknown, the peakedness z of its arrivals, which is 1 if they act as Poisson streams.

**Equations.** At each frequency the departures of a station respond to its arrivals by a matrix K.
Under Poisson arrivals they have the overdispersion N. Both come from the M/G/1 queue, and both are
a diagonal plus one term for each level (response.py). With the routing P among the visits and the
overdispersion S of the sources, the arrivals of all visits have the overdispersion

    (I - P K)^-1 (S + P N P') (I - P K)^-H.

Woodbury's identity makes its cost linear in the number of visits (covariances.py). Its integral
gives x_k, the workload that the jobs of visit k find beyond the time average. Rate conservation
then gives the mean workload at one server exactly:

    (1 - load) V = sum_k rate_k E[S_k^2] / 2 + sum_k load_k x_k,     wait_k = V + x_k.

That sets z, and z sets the time scale of K and N, so the two are iterated. Parallel servers and
priorities start from the waits under Poisson arrivals (waits.py), and parallel servers answer to z
as a Bernoulli-Poisson-Pascal queue does (peaked_queue.py). A batch machine is a bulk-service chain
(bulk_queue.py), whose bursts are part of its N (batches.py).

**Assumptions.** Every load is below 1. Service times are independent, and three moments describe
them (rational_times.py). Fluctuations are small enough for a linear response.

**Exact** means: product-form networks, in which S and N vanish; Poisson streams at one server under
any discipline; and Poisson arrivals at a batch machine with exponential times.

**Sources.** A stream for each product and step follows Bitran and Tirupati (1988). The standard
results are Pollaczek and Khinchine's formula, the busy period of M/G/1, Cobham's waits, Kleinrock's
conservation law and Neuts's general bulk-service rule. The linear response of the network is our
own. Numbers in the code that are not marked are tolerances or guards against rounding.
"""
