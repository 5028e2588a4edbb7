"""The network without crews, in which each repair and setup includes its wait."""

from collections.abc import Mapping
from typing import NamedTuple

from netqueue.model import Network, Station, Time
from netqueue.model.limits import MAX_SCV


class Wait(NamedTuple):
    """The `mean` wait of one station's calls on one crew, and the part that is `lost` to output.

    `square` is the second moment of the lost part.
    """

    mean: float = 0.0
    lost: float = 0.0
    square: float = 0.0


WaitsByCaller = Mapping[tuple[str, str], Wait]  # by station and crew


def without_crews(network: Network, waits: WaitsByCaller) -> Network:
    """The network in which no stop needs a crew, but each is longer by its wait."""
    stations = [_with_waits(s, waits) if s._crews else s for s in network.stations]
    return network._changed(stations=stations, crews=())


def _with_waits(station: Station, waits: WaitsByCaller) -> Station:
    def longer(time: Time, crew: str | None) -> Time:
        """The time after an independent wait for the crew."""
        wait = waits.get((station.name, crew or ""), Wait())
        if not wait.lost:
            return time
        mean, variance = time.mean + wait.lost, time.scv * time.mean**2 + wait.square - wait.lost**2
        return Time(mean, min(variance / mean**2, MAX_SCV))

    modes = []
    for mode in station._failure_modes:
        time = longer(mode._repair, mode.crew)
        modes.append(mode._changed(mttr=time.mean, repair_scv=time.scv, crew=None))
    if (setups := station.setups) is not None:
        setups = setups._changed(time=longer(setups.time, setups.crew), crew=None)
    return station._changed(breakdowns=modes or None, setups=setups)
