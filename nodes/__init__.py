"""The mathematics of single stations and small subsystems, on arrays.

It knows nothing of networks: `netqueue.decomposition` cuts a network into subsystems, and solves
each with one of these packages. Each package opens with its state space, equations and sources.

    The station                                 Package        Its model
    ------------------------------------------  -------------  ------------------------------------
    Finite buffers: blocking, loss, assembly    finite_buffer  Markov chains of a few stations
    Priority classes in a finite buffer         finite_priority  Shares of the one-class wait
    An unlimited buffer, one class of job       single_class   The MAP/PH/c queue
    An unlimited buffer, classes or priorities  multi_class    The multi-class queue
    Products with steps, delays and batches     shops          The network's linear response
    A finite buffer, by method "two_moment"     two_moment     A QBD between two virtual servers
    A preemptive server, by the same method     two_moment     A queue with vacations for a class
    An unlimited buffer, by method "qna"        qna            Whitt's two-moment formulas
    Unlimited buffers, a fixed population       closed         An extended product form
    One G/G/c queue, for `mean_wait`            formulas       Closed forms and approximations
    Discrete time, for `slotted_delays`         slotted        The MMAP[K]/PH[K]/c queue
    A stock point, for `stock_point`            stock          Lead-time demand under (s, nQ)

Breakdowns, setups and rework need no solver there, since they are part of the effective process
time. Two packages serve all the others:

- `markov`: phase-type (PH) times and their fits, Markovian arrival processes (MAPs),
  quasi-birth-and-death processes (QBDs), and passage times.
- `numerics`: compiling, threads, acceleration of fixed points, and inversion of transforms.

A constant is marked as published (taken from the source named), derived (it follows from the
mathematics or from floating-point precision) or tuned (chosen by experiment). SCV is the squared
coefficient of variation, the variance over the squared mean.
"""
