"""Closed networks with unlimited buffers, first come first served, by an extended product form.

The state is the number of jobs of each class at each station. Its distribution is taken to be

    P(n) = product over the stations of f[i](n[i]) / G(N),  where the n[i] add up to N,

which is exact if all times at a station with a queue are exponential with one mean (Gordon and
Newell; Baskett, Chandy, Muntz and Palacios). For other times, f[i] is the distribution of that
station in an open network with the same flows, as in Shum and Buzen's extended product form. Its
weights are then corrected for flow balance, as in Kouvatsos's maximum entropy method. A sweep is:

1. `stops`: set aside the part of long stops in which all jobs already stand at the station.
2. `variability`: find the variability that each queue meets, from the spectra of all flows.
3. `open_queues`: turn each load and variability into f[i].
4. `product_form`: condition on the populations by `convolution`, and balance the flows.

`network` holds the input and `iteration` the sweep. `chains` merges classes where the lattice of
populations would be too large. `distributions` gives those of counts and waits, and `solution`
gathers the figures. The page is docs/methods/closed.md.
"""
