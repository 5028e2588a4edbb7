"""Lines and assembly trees, by passing two moments between buffers (Van Vuuren 2007)."""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network

_MOST_MAP_PHASES = 10


def _decompose(network: Network, options: Options) -> Decomposition:
    from netqueue.decomposition.two_moment.tree import TreeDecomposition

    return TreeDecomposition(network, options)


def _decompose_by_vacations(network: Network, options: Options) -> Decomposition:
    from netqueue.decomposition.two_moment.vacations import decompose_by_vacations

    return decompose_by_vacations(network, options)


def _reason_to_refuse_vacations(network: Network, options: Options) -> str | None:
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
