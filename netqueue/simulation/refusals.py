"""The models that the simulator does not take."""

from netqueue.errors import ModelError
from netqueue.model import Network
from netqueue.model.reach import NO_CLASS

MOST_GROUPS = 5_000  # pairs of a station and a class that visits it
MOST_CALENDARS = 2_000  # failure modes on the calendar, of all stations


def check_supported(network: Network, groups: int) -> None:
    """Raise `ModelError` for a model that is past a limit."""
    if groups > MOST_GROUPS:
        raise ModelError(
            f"The model has {groups} pairs of a station and a class that visits it, and the "
            f"simulator takes {MOST_GROUPS}. Merge classes that are alike."
        )
    if (modes := sum(len(s._modes_by("calendar")) for s in network.stations)) > MOST_CALENDARS:
        raise ModelError(
            f"The model has {modes} failure modes on the calendar, and the simulator takes "
            f"{MOST_CALENDARS}. Merge modes that are alike."
        )
    _check_joined_loops(network)


def _check_joined_loops(network: Network) -> None:
    """A kit that leaves can wait on its last server for room in one first buffer only."""
    closed = [source for source in network.sources if source.population]
    reach = [set(network._topology.downstream([s.to], s.job_class or NO_CLASS)) for s in closed]
    for name in (station.name for station in network.stations if station.assembly):
        joined = [(s, names) for s, names in zip(closed, reach, strict=True) if name in names]
        parts = [r for r in network.routes_into(name) if any(r.origin in n for _, n in joined)]
        for source, _ in joined if len(parts) > 1 else ():
            if network.station(source.to).buffer is not None:
                raise ModelError(
                    f"Station {name!r} assembles two parts that each belong to a population. The "
                    "simulator takes that only if they return to unlimited buffers: make that of "
                    f"{source.to!r} unlimited."
                )
