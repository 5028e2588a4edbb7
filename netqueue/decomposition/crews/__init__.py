"""Shared crews, as an outer iteration round any method. The page is docs/methods/crews.md.

1. Solve the network without crews, with each repair and setup lengthened by its wait (`stops`).
2. Read off who calls each crew, how often (`calls`), and whom each stop stalls (`stalls`).
3. Find the waits at which each crew's queue (`nodes.crews`) serves those calls (`balance`).

`iteration` repeats these steps until the waits settle, and puts the result together.
"""

from netqueue.decomposition.crews.iteration import solve_with_crews

__all__ = ["solve_with_crews"]
