"""Which model suits a loop, and where to doubt each."""

from statistics import fmean

from netqueue.decomposition.choice import STEADY_SCV
from netqueue.decomposition.pallet_loop.fluid import steady_time, stops_of
from netqueue.decomposition.pallet_loop.layout import Loop
from netqueue.decomposition.warnings import Inaccuracy, worded

# All tuned.
_CONSTANT = 0.01  # phases cannot be extrapolated to a lower SCV
_TOO_STEADY = 0.15  # the SCV that phases may add beside stops, as a share of the cycles' own
_ERRATIC = 0.3  # the fluid follows a cycle with a higher SCV only roughly


def _scvs(loop: Loop) -> dict[str, float]:
    """The SCV of each station's time without stops. That of a pure delay hardly matters."""
    stations = [station for station in loop.stations if not station._is_delay] or loop.stations
    return {station.name: steady_time(station).scv for station in stations}


def is_fluid(loop: Loop) -> bool:
    """Whether the cycles are too steady for phases. It does not depend on the population."""
    scvs = _scvs(loop).values()
    if len(loop.stations) == 1:  # nothing but its mean time matters
        return False
    if any(map(stops_of, loop.stations)):
        return fmean(max(STEADY_SCV - scv, 0.0) for scv in scvs) > _TOO_STEADY * fmean(scvs)
    return fmean(scvs) < _CONSTANT


def fluid_warnings(loop: Loop) -> tuple[str, ...]:
    """The warnings for a result of the continuous flow."""
    limit = _ERRATIC if is_fluid(loop) else STEADY_SCV
    erratic = [name for name, scv in _scvs(loop).items() if scv > limit]
    times = [steady_time(station).mean for station in loop.stations]
    in_process = sum(times) / max(times / loop.servers)
    stopping = [station.name for station in loop.stations if stops_of(station)]
    return worded(
        [
            Inaccuracy(erratic, "times vary too much for a steady flow"),
            Inaccuracy(
                stopping if 1 < loop.population < in_process else [],
                "the loop has too few jobs to keep its bottleneck at work between stops",
                "the throughput can be too low",
            ),
        ]
    )


def coarse_warnings(loop: Loop) -> tuple[str, ...]:
    """The warning for chains whose fits add variance, where that could not be taken out again."""
    steadiest = min(scvs := _scvs(loop), key=scvs.__getitem__)
    cause = "times are steadier than the phases that stand for them"
    return worded([Inaccuracy([steadiest], cause, "the loop's throughput can be too low")])
