"""The method `two_moment`: the decompositions of Van Vuuren (2007), as two engines.

Their chains and assumptions are in `nodes.two_moment`. The page is docs/methods/two-moment.md.

**Lines and assembly trees** (`METHOD`). Each buffer is a finite QBD between two virtual servers
(tree.py). The state of the iteration is each buffer's `BufferCharacteristics`: two moments of the
starvation and of the blocking that it causes (buffers.py). The loop sweeps forward and back, and
extrapolates them, until the throughputs of a tree agree. Two adjustments are our own: the
`slowdown` that makes the buffers of an assembly station agree, and the scaling of the lost
throughput where the fits add variance (figures.py).

**One preemptive server** (`VACATIONS`). Each class is an infinite QBD whose server is away during
the busy periods of the higher classes (vacations.py). Nothing iterates.
"""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network

_MOST_MAP_PHASES = 10  # tuned, to bound the time


def _decompose(network: Network, options: Options) -> Decomposition:
    """A subsystem for each buffer. The import is late, as it brings in numba."""
    from netqueue.decomposition.two_moment.tree import TreeDecomposition

    return TreeDecomposition(network, options)


def _decompose_by_vacations(network: Network, options: Options) -> Decomposition:
    """The one station, solved class by class."""
    from netqueue.decomposition.two_moment.vacations import decompose_by_vacations

    return decompose_by_vacations(network, options)


def _reason_to_refuse_vacations(network: Network, options: Options) -> str | None:
    """Why this is not one preemptive server with one source for each class, or None if it is."""
    station, sources = network.stations[0], network.sources
    if len(network.classes) < 2:
        reason = f"station {station.name!r} is fed by a source and has one class"
    elif len(network.stations) > 1:
        reason = f"the network has {len(network.stations)} stations"
    elif station.discipline != "preemptive":
        reason = f"station {station.name!r} has the discipline {station.discipline!r}"
    elif sorted(str(source.job_class) for source in sources) != sorted(network.classes):
        reason = "not every class has exactly one source"
    elif any(source.process and len(source.process.d0) > _MOST_MAP_PHASES for source in sources):
        reason = f"a source has more than {_MOST_MAP_PHASES} phases"
    else:
        return None
    return (
        "With arrivals from outside, method 'two_moment' solves one server with preemptive "
        f"priority among several classes, but {reason}."
    )


METHOD = Method(_decompose)
VACATIONS = Method(_decompose_by_vacations, _reason_to_refuse_vacations)
