"""Failures by the calendar that begin while a server is idle and delay its next job.

The effective process time holds only the failures that begin during a job. A first solution gives
the idle time g per job and the share p of jobs that follow an idle period, whose mean is m = g / p.
A mode with failure rate f and repair rate r is down at the end of an exponential idle period with
chance q = f m / (1 + (f + r) m). The rest of that repair, of mean R, comes out of the idle time, so
a job is delayed by g q R / (m + the sum of q R over the modes). The network is solved again with
each mode so much more frequent. See docs/methods/fits.md.
"""

from netqueue.model import Network, Station
from netqueue.model.stations import Breakdowns
from netqueue.results import Result, StationResult

# The methods that know failures only through the effective process time.
BLIND_TO_IDLE_FAILURES = ("queues", "windows", "two_moment", "qna", "closed", "pallet_loop")


def with_idle_failures(network: Network, first: Result) -> Network:
    """The network to solve again after its `first` solution."""
    for station in network.stations:
        found = first.stations[station.name]
        if station._modes_by("calendar") and found.throughput and 0 < found.busy < 1:
            network = network.replace(station.name, breakdowns=_more_frequent(station, found))
    return network


def _more_frequent(station: Station, found: StationResult) -> dict[int, dict[str, float]]:
    """A new `mttf` for the position of each calendar mode."""
    idle_share = 1 - found.busy
    idle_per_job = idle_share * station._servers / found.throughput
    idle_period = idle_per_job / max(1 - found.delay_probability, idle_share)
    modes = {at: m for at, m in enumerate(station._failure_modes) if m.clock == "calendar"}
    delays = {at: _delay_after(idle_period, mode) for at, mode in modes.items()}
    total = sum(delays.values())
    growth = 1 + idle_share / found.busy * total / (idle_period + total)
    # Each mode stretches the process time by 1 + mttr / mttf, and takes its part of the growth.
    factors = {at: growth ** (delay / total) for at, delay in delays.items()}
    return {
        at: {"mttf": mode.mttr / ((1 + mode.mttr / mode.mttf) * factors[at] - 1)}
        for at, mode in modes.items()
    }


def _delay_after(idle_period: float, mode: Breakdowns) -> float:
    """q R, where R is a whole repair after a short idle period and a residual after a long one."""
    down = idle_period / mode.mttf / (1 + idle_period * (1 / mode.mttf + 1 / mode.mttr))
    settled = idle_period / (idle_period + mode.mttr)
    return down * mode.mttr * (1 + settled * (mode.repair_scv - 1) / 2)
