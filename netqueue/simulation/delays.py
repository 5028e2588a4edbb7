"""The part of the event kernel that holds the jobs in pure delays, all in one binary heap.

The heap has one clock. Of jobs that are due together, the one that came first goes first.
"""

import numpy as np

from netqueue.nodes.numerics.compiled import bare_inlined
from netqueue.simulation.primitives import schedule
from netqueue.simulation.state import Record, State


@bare_inlined
def _precedes(entry: Record, due: float, ticket: int) -> bool:
    return bool(entry.due < due or (entry.due == due and entry.ticket < ticket))


@bare_inlined
def _put(entry: Record, due: float, ticket: int, job: int) -> None:
    entry.due, entry.ticket, entry.job = due, ticket, job


@bare_inlined
def start_delay(state: State, job: int, duration: float) -> None:
    run, heap = state.run[0], state.delayed
    due, at = run.now + duration, run.delayed
    run.delayed += 1
    run.tickets += 1
    while at and not _precedes(heap[(at - 1) >> 1], due, run.tickets):
        parent = heap[(at - 1) >> 1]
        _put(heap[at], parent.due, parent.ticket, parent.job)
        at = (at - 1) >> 1
    _put(heap[at], due, run.tickets, job)
    if at == 0:
        schedule(state.due, state.winners, len(state.servers), due)


@bare_inlined
def end_delay(state: State) -> int:
    """Take the job that is due out of the heap."""
    run, heap = state.run[0], state.delayed
    job: int = heap[0].job
    run.delayed -= 1
    last, at = heap[run.delayed], 0
    while 2 * at + 1 < run.delayed:
        child = 2 * at + 1
        if child + 1 < run.delayed:
            child += _precedes(heap[child + 1], heap[child].due, heap[child].ticket)
        if not _precedes(heap[child], last.due, last.ticket):
            break
        _put(heap[at], heap[child].due, heap[child].ticket, heap[child].job)
        at = child
    _put(heap[at], last.due, last.ticket, last.job)
    schedule(state.due, state.winners, len(state.servers), heap[0].due if run.delayed else np.inf)
    return job
