"""Open networks with unlimited buffers and several classes of jobs."""
