"""A loop's stations as the machines and buffers of a continuous flow, and back again."""

import numpy as np

from netqueue.decomposition.pallet_loop.layout import Loop
from netqueue.model import Station, Time
from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.pallet_loop.fluid_ring import FluidRing, Stop
from netqueue.nodes.pallet_loop.measures import StationMeasures

_SERVER_POWER = (
    0.58  # derived: d is 2, 3 and 3.8 for two stations of 1, 2 and 3 exponential servers
)

# All tuned.
_LEAST_SIZE = 0.02  # in jobs: a buffer of no size would add up its machines' slowness
_SPEED_MARGIN = 0.6  # the standard deviations by which a machine is quicker between short stops
_FASTEST = 0.3  # a station with less of the longest time per job is slowed to the common speed


def steady_time(station: Station) -> Time:
    """The time of a job without stops. A setup before every job is part of it."""
    time, passes = station.natural_time(), 1 / (1 - station.rework)
    mean = time.mean * passes
    variance = time.scv * time.mean**2 * passes + station.rework * mean**2
    if (setups := station.setups) is not None and setups.every < 2:
        first, second = (setups.time.moment(order) / setups.every for order in (1, 2))
        mean, variance = mean + first, variance + second - first**2
    return Time(mean, variance / mean**2)


def stops_of(station: Station) -> list[tuple[float, float]]:
    """The time per job in each kind of stop, and the mean of an exponential stop as variable."""
    work = station.natural_time().mean / (1 - station.rework)
    stops = [
        (work * mode.mttr / mode.mttf, mode.mttr * (1 + mode.repair_scv) / 2)
        for mode in station._failure_modes
    ]
    if (setups := station.setups) is not None and setups.every >= 2:
        time = setups.time
        stops.append((time.mean / setups.every, time.mean * (1 + time.scv - 1 / setups.every) / 2))
    # Calendar modes also run during the other stops.
    lost = station.process_time().mean - steady_time(station).mean
    scale = max(lost / sum(down for down, _ in stops), 1.0) if stops else 1.0
    return [(down * scale, length) for down, length in stops]


def _slack(scvs: Vector, slowness: Vector, servers: Indices) -> Vector:
    """What the fluid buffer before each station needs beyond its places. All is per cycle time.

    Two balanced stations with the mean SCV v lose v / (b + d) of a cycle to each job. For real
    stations d is v over their times' Gini coefficient, and grows with the servers as in M/M/c. For
    machines whose variance is that of short stops, d is v over the time in those stops.
    """
    both = np.maximum(scvs + np.roll(scvs, 1), 1e-300)

    def by_variance(values: Vector) -> Vector:
        """The weighted mean over each station and the one before."""
        return np.asarray((values * scvs + np.roll(values * scvs, 1)) / both)

    scv = both / 2
    gini = np.where(scv < 1, scv**0.5 / (1.77 + 0.23 * scv**0.5), 0.75 - 0.5 / (1 + scv))
    real = scv / gini * by_variance(np.asarray(servers**_SERVER_POWER, float))
    return np.asarray(real - scv / np.maximum(by_variance(slowness), 1e-12))


def _felt(
    servers: int, population: int, needed: tuple[float, float], ratio: float
) -> tuple[float, float]:
    """The factors on the time down and on the length that turn a server's stops into the station's.

    The full flow keeps `needed` jobs in process, at the station and in the whole loop. With k
    servers down, each holding a job, it falls by the share that the other servers or jobs lack.
    That k is a birth-death chain, with the `ratio` of time down to time at work. If all c servers
    are needed, both factors are 1 / c.
    """
    down = np.arange(servers + 1)
    flows = np.minimum(np.minimum((servers - down) / needed[0], (population - down) / needed[1]), 1)
    flows[0] = 1.0
    logs = np.cumsum([0.0, *np.log(needed[0] * flows[:-1] * ratio / down[1:])])
    chances = np.exp(logs - logs.max())
    if (lost := float(chances @ (1 - flows))) < 1e-200:
        return 0.0, 1.0
    shorter = float(chances[1:] @ ((1 - flows[1:]) ** 2 / down[1:])) / lost
    return lost / float(chances @ down), shorter


def _short_share(loop: Loop, round_time: float) -> float:
    """The share of the time down that is in stops which end before they have spread round the loop.

    During those the jobs in process move on and wait, and so add to the fluid.
    """
    stops = [stop for station in loop.stations for stop in stops_of(station)]
    short = sum(down * round_time / (round_time + length) for down, length in stops)
    return short / sum(down for down, _ in stops) if stops else 0.0


class FluidLoop:
    """The `ring` that stands for a loop.

    A job in process takes a place but is no part of the fluid, since it cannot be used earlier.
    At the cycle time T of the loop without stops, a station with the time t has t / T such jobs.
    """

    def __init__(self, loop: Loop, throughput: float | None) -> None:
        """With a `throughput`, it allows for the jobs that stops take out of process."""
        self._loop, servers = loop, loop.servers
        times = [steady_time(station) for station in loop.stations]
        means, scvs = np.array([[time.mean, time.scv] for time in times]).T
        paces = means / servers
        variances = scvs * paces**2 * (servers < loop.population)
        paces[paces.argmax()] = cycle = max(paces.max(), means.sum() / loop.population)
        quickest = paces * (1 - _SPEED_MARGIN * np.minimum(scvs**0.5, 1.0))
        self._unit = unit = float(quickest[quickest >= _FASTEST * quickest.max()].min())
        slowness = np.maximum(paces - unit, 0.0)
        spread = np.minimum(variances**0.5 / cycle, 1.0).mean() * max(len(means) - 2, 0)
        # A station that is quicker than the common speed has no short stops to carry its variance.
        variances = np.minimum(variances, (slowness / _SPEED_MARGIN) ** 2 * np.maximum(scvs, 1.0))
        stops = []
        for at, station in enumerate(loop.stations):
            if slowness[at]:
                stops.append(Stop(at, slowness[at] / unit, variances[at] / slowness[at] / 2 / unit))
            if own := stops_of(station):
                needed = means[at] / cycle, means.sum() / cycle
                ratio = sum(down for down, _ in own) / means[at]
                felt, shorter = _felt(int(servers[at]), loop.population, needed, ratio)
                stops += [Stop(at, felt * d / unit, shorter * length / unit) for d, length in own]

        in_process = means / cycle
        room = loop.places - in_process
        slack = _slack(variances / cycle**2, slowness / cycle, servers)
        self._sizes = sizes = np.maximum(room + slack, _LEAST_SIZE)
        # Irregular jobs bunch, so they leave gaps in an empty loop and crowd a full one (tuned).
        fill = min(loop.population / loop.places.sum(), 1.0)
        fluid = loop.population - in_process.sum() + (sizes - room).sum() / 2
        if throughput is not None:
            idle = in_process.sum() * max(1 - throughput * cycle, 0.0)
            fluid += idle * _short_share(loop, float(means.sum())) * (1 - fill) ** 2
        fluid = np.clip(fluid + spread * (1 - 2 * fill), _LEAST_SIZE, sizes.sum() - _LEAST_SIZE)
        self.ring = FluidRing(np.roll(sizes, -1), float(fluid), stops)

    @property
    def throughput(self) -> float:
        """The mean over the buffers. It is exact if no time is random."""
        loop = self._loop
        if not any(station.process_time().scv for station in loop.stations):
            return loop.most_throughput
        return min(float(self.ring.throughputs.mean()) / self._unit, loop.most_throughput)

    def measures(self) -> list[StationMeasures]:
        """Each station's jobs. A buffer's range of levels is spread over its waiting places."""
        loop, rate = self._loop, self.throughput
        starved, blocked = self.ring.stalls()
        busy = rate * loop.means
        can_block = np.roll(loop.places, -1) < loop.population
        share = blocked / np.maximum(starved + blocked, 1e-12) * can_block
        never_starved = loop.population - loop.places.sum() + loop.places >= loop.servers
        share[never_starved] = 1.0
        blocked_jobs = (loop.servers - busy) * share
        occupancies = []
        for at, (servers, places) in enumerate(
            zip(loop.servers.tolist(), loop.places.tolist(), strict=True)
        ):
            if servers >= loop.population:  # all jobs beyond those at work are blocked
                blocked_jobs[at] = self.ring.levels[at - 1] * can_block[at]
            room = places - servers
            bounds = (np.arange(room) + 0.5) * self._sizes[at] / max(room, 1)
            waits = self.ring.above((at - 1) % len(busy), bounds) * (servers < loop.population)
            taken = _taken(servers, busy[at] + blocked_jobs[at], float(waits[0]) if room else 0.0)
            above = np.minimum.accumulate(np.concatenate([[1.0], taken, waits, [0.0]]))
            occupancies.append(-np.diff(above))
        return [
            StationMeasures(rate, occupancy, rate * occupancy, float(blocked_jobs[at - 1]))
            for at, occupancy in enumerate(occupancies)
        ]


def _taken(servers: int, mean: float, waiting: float) -> Vector:
    """The chance that more than 0, 1, ... servers are taken, where jobs wait with that chance."""
    rest = np.clip((mean - waiting * servers) / max(1 - waiting, 1e-12), 0.0, servers)
    return np.asarray(waiting + (1 - waiting) * np.clip(rest - np.arange(servers), 0.0, 1.0))
