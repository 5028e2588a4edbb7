"""Mean waits in G/G/c queues, in units of the mean service time (Hubing 1984)."""
