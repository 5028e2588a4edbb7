"""Open networks with unlimited buffers and several classes of jobs."""

from netqueue.decomposition.protocol import Decomposition, Method, Options
from netqueue.model import Network

_MOST_MAP_PHASES = 10


def _vacation_objection(network: Network, options: Options) -> str | None:
    station = network.stations[0]
    sources = network.sources
    if len(network.stations) > 1 or network.routes:
        obstacle = "the network has routes or several stations"
    elif (station.servers, station.discipline, station.buffer) != (1, "preemptive", None):
        obstacle = f"station {station.name!r} is of another kind"
    elif sorted(str(source.job_class) for source in sources) != sorted(network.classes):
        obstacle = "not every class has exactly one source"
    elif any(source.process and len(source.process.d0) > _MOST_MAP_PHASES for source in sources):
        obstacle = f"a source has more than {_MOST_MAP_PHASES} phases"
    else:
        return None
    return (
        "With several classes, method 'two_moment' solves one server with preemptive priority and "
        f"an unlimited buffer, but {obstacle}. Use method 'auto'."
    )


def _decompose_by_vacations(network: Network, options: Options) -> Decomposition:
    from netqueue.decomposition.multi_class.vacations import decompose_by_vacations

    return decompose_by_vacations(network, options)


VACATIONS = Method(_vacation_objection, _decompose_by_vacations)
