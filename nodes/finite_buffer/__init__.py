"""The Markov chains of networks with blocking after service, for the methods `windows` and `exact`.

This package builds and solves the chains, on arrays. `decomposition.finite_buffer` decides which
chains a network gets, and runs the iteration. The page is docs/methods/finite-buffer.md.

State space
-----------
Every chain is a stochastic automata network: its state is one state for each of a few automata.

    servers            the joint phase of a station's working servers           `servers`
    queue              the jobs at a station, and those blocked before it       `queue`
    aggregated buffer  a buffer as a station sees it: a level class, and near   `aggregated_buffer`
                       a stall the residual-time class of the other end         `residual_time`
    virtual server     a station as a buffer sees it: the phase, and the        `virtual_server`
                       aggregated states of its other buffers

They are combined in three ways:

    station chain      servers x the aggregated state of each of its buffers    `station_chains`
    window             queue x the virtual servers of its feeders and station   `window`
    exact chain        all queues x all servers of a network                    `exact_chain`

Equations
---------
An automaton has local transitions, called moves (`automaton`). A spontaneous move has a rate, and
may emit a synchronising event. That triggers a move of other automata, which has a probability and
may emit an event in turn. A transition of the chain is a spontaneous move with all that it
triggers, and its rate q(x, y) is the product of their values (`composition`).

Servers and queues have known values. Those of an aggregated buffer come from the buffer's window,
and those of a virtual server from the station's chain, by lumping (`lumping`). Let the chain that
gives them have the stationary distribution p. Let c(x) be the context, which is the part of its
state that it shares with the chain that takes them, and a(x) the state of the lumped automaton:

    rate(c -> a')        = sum p(x) q(x, y) / sum p(x)          over c(x) = c and a(y) = a'
    probability(c -> a') = sum p(x) q(x, y) / sum p(x) q(x, z)  the same, over triggered moves only

The unknowns are all these values and every chain's p, with p Q = 0. A `walk` visits the chains in
turn. It improves p (`gauss_seidel`, or `gth` for a direct solution), and passes the lumped values
on. At the fixed point two chains that overlap give their context the same probabilities and flows.
`birth_death_line` only shortens the way there. `wandering_stock` and `linear_noise` then correct
the levels for what reaches further than one window.

Assumptions
-----------
- Times are independent and of phase type. A source may be a Markovian arrival process.
- A job that finds its next buffer full stays on its server. Blocked jobs enter in the order in
  which they were blocked. A source's job is lost instead.
- The approximation of the windows: given its context, a lumped automaton is Markovian.
- The middle levels of a long buffer have geometric probabilities (`geometric_levels`).

The exact chain needs only the first two.

Structure is kept apart from values, so a chain is built once (`packed_chain`, `structure_cache`)
and solved for any rates. A constant is marked as published, derived or tuned, unless it only names
an index or a code. A tuned constant was chosen by trial, for accuracy or speed.

Sources
-------
M. van Vuuren (2007), Performance Analysis of Manufacturing Systems: the model and the virtual
servers (chapters 3 to 5), and the aggregated phase of parallel servers (section 6.2). Direct
solutions use the algorithm of Grassmann, Taksar and Heyman. The overlapping chains are our own.
"""
