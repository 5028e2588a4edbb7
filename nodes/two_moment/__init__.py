"""One buffer between two virtual servers, and one server with vacations.

These are the subsystems of `decomposition/two_moment`, after M. van Vuuren, Performance Analysis of
Manufacturing Systems, PhD thesis, Eindhoven University of Technology, 2007. Section numbers here
are those of the thesis. The page is docs/methods/two-moment.md.

The buffer (chapters 3 to 5) has the states (n, a, d):

- The level n counts the jobs on the downstream servers, in the buffer, and blocked upstream.
- a is the phase of the arrival server, whose cycle is the upstream station's starvation plus its
  service.
- d is the phase of the departure server, whose cycle is the downstream station's service plus its
  blocking, after any wait for the other parts of an assembly.

The two servers change phase independently, each at a speed that depends on n. The end of an arrival
cycle takes n to n + 1, and that of a departure cycle to n - 1, so pi Q = 0 is a finite
quasi-birth-and-death process (QBD). The flows between its levels give the throughput, the
starvation of the downstream station and the blocking of the upstream one.

It is assumed that blocking is after service, that a virtual server's cycles are independent, that
two moments describe a cycle, and that parallel servers act as one faster server.

- `servers` builds the two virtual servers, and `chain` solves the QBD.
- `subsystem` turns the solution into delays, with the algebra in `delays`.
- `content` gives the distribution of the number of jobs at a station.
- `vacations` is a separate model, for preemptive priority (chapter 7), and has its own opening.
"""
