"""How the solvers for unlimited buffers word their warnings."""

from collections.abc import Mapping, Sequence

from netqueue.model import Network

# No warning is about a station at which fewer jobs wait.
RARE_WAIT = 0.01
ADVICE = "may be off by over 10%: compare them with a simulation (--check, or compare())."
CLOCKS = "several streams arrive at constant intervals, so the waits depend on their offsets"


def worded(network: Network, findings: Mapping[str, Sequence[int]], whose: str) -> tuple[str, ...]:
    """A warning for each finding that holds at some station. `whose` figures are in doubt."""
    return tuple(
        f"At {_listed(network, stations)}, {finding}. {whose} figures {ADVICE}"
        for finding, stations in findings.items()
        if stations
    )


def _listed(network: Network, stations: Sequence[int]) -> str:
    names = ", ".join(repr(network.stations[index].name) for index in stations[:3])
    more = f" and {len(stations) - 3} more" if len(stations) > 3 else ""
    return f"station{'s' * (len(stations) > 1)} {names}{more}"
