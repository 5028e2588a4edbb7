"""Networks with blocking after service: the methods `windows` and `exact`.

Each subpackage opens with its state space and its iteration. The chains themselves are built and
solved in `nodes.finite_buffer`. The page is docs/methods/finite-buffer.md.

    layout       the network as nodes and input buffers, in flow order
    fits         the phase-type process that stands for each node
    subsystems   a chain with its values, as a subsystem of the loop
    measures     the steady state that a method finds
    figures      the result's figures, from those measures
    lead_times   the distributions of the waits and of the time through the network
"""
