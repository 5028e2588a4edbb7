"""A buffer with its two pseudo-machines: the subsystem that the loop visits."""

import math

from netqueue.decomposition.finite_buffer.layout import InputBuffer
from netqueue.decomposition.fluid.machines import Machine, Plant
from netqueue.decomposition.fluid.sides import Side
from netqueue.nodes.fluid.conservation import CYCLE
from netqueue.nodes.fluid.queue import Buffer, solve_queue
from netqueue.nodes.numerics.arrays import Matrix

_LEAST_SIZE = 0.01  # in jobs, so that a buffer of no places still has an inside
_UNLIMITED = 1e4  # the size of an unlimited buffer, in the longest stop plus 100 jobs
# All tuned. Behind a source the buffers are mostly empty, and fill in short and in long backlogs.
# Finer cells resolve the first job, and a wide zone leaves only long backlogs to the free state.
_LEAST_DOUBLINGS = 5
_NOISY_CELL, _FED_CELL = 2.0, 0.25  # the greatest height of a cell in jobs, where cycles vary
_LEAST_ZONE = 0.1  # the zone near an end, in jobs
_ZONE, _FED_ZONE = 0.02, 0.35  # what it grows by, in mean stops
_NOISE_ZONE = 0.75  # and in deviations of the pair's cycles
_NEARNESS_OFFSET = 3.0  # so that the loop asks less of the masses than of the throughputs
# Tuned on simulated pairs of stations without stops: see `_usable_share`.
_BUNCHING, _BUNCHING_ONSET, _BUNCHING_BASE = 3.6, 0.3, 0.6


class FluidBuffer:
    """The two-machine line of `buffer`, between the sides `up` and `down`.

    A station that is slowed by its surroundings, such as a conveyor, needs only some of its servers
    for the flow, and the others act as places. So the fluid is, from the bottom: a `reserve` on the
    servers downstream, the waiting jobs, and the finished ones on `spare` servers upstream.
    """

    def __init__(self, buffer: InputBuffer, up: Side, down: Side, plant: Plant) -> None:
        """Size the buffer, and cut it into cells that resolve the shortest stop."""
        self.buffer, self.up, self.down = buffer, up, down
        feeder, station, means = up.machine, down.machine, plant.stage_means
        self._is_blocking = feeder.node.can_block(buffer)
        if buffer.capacity is None:
            self.places = _UNLIMITED * (means[0] / station.job + 100)
        else:  # a source, unlike a blocked server, holds no job of its own
            shortfall = 0.0 if self._is_blocking else (1 + min(feeder.scv, 1)) / 2
            self.places = max(buffer.capacity - shortfall, 0.0)
        self.usable_share = _usable_share(self.places, feeder, station)
        self.spare = self.reserve = 0.0
        height = means[-1] / 2 if any(m.stages.size for m in plant.machines.values()) else math.inf
        if any(machine.scv for machine in plant.machines.values()):
            height = min(height, _FED_CELL if plant.is_fed else _NOISY_CELL)
        spare = max(feeder.node.servers - feeder.hold / feeder.job, 0.0) * self._is_blocking
        cells = self._size(spare) / height
        zone = (
            _LEAST_ZONE
            + (_FED_ZONE if plant.is_fed else _ZONE) * plant.mean_stop
            + _NOISE_ZONE * math.sqrt(feeder.scv + station.scv)
        )
        doublings = max(_LEAST_DOUBLINGS, math.ceil(math.log2(cells + 1)))
        self.shape = Buffer(self._size(0.0), station.job, doublings, zone, self.usable_share)

    @property
    def name(self) -> str:
        """The station after the buffer."""
        return self.buffer.station.name

    @property
    def throughput(self) -> float:
        """The flow of fluid in the last solution."""
        return 1 / float(self.down.times[CYCLE])

    def update(self, step: float = 1.0) -> tuple[float, float]:
        """Solve the buffer. Returns its throughput, and a measure of the mass near its ends."""
        if self.buffer.capacity is not None:
            self.spare = self.up.spare_servers() * self.up.machine.job / self.shape.job
            self.reserve = self.down.spare_servers()
            self.shape = self.shape._replace(size=self._size(self.spare + self.reserve))
        empty, full, _ = solve_queue(self.up.chain, self.down.chain, self.shape, 0)
        self.up.observe(full, self.down, step)
        self.down.observe(empty, self.up, step)
        return self.throughput, _NEARNESS_OFFSET + self.up.near + self.down.near

    def solved(self, shape: Buffer, splits: int) -> tuple[Matrix, Matrix, Matrix]:
        """What `solve_queue` gives for the latest pseudo-machines and this `shape`."""
        return solve_queue(self.up.chain, self.down.chain, shape, splits)

    def _size(self, spare: float) -> float:
        """The size in fluid, if `spare` servers add to its places."""
        jobs = self.places + spare + _LEAST_SIZE
        return float(jobs * self.down.machine.job * self.usable_share)


def _usable_share(places: float, *machines: Machine) -> float:
    """The share of a buffer that is left once parallel servers have bunched their jobs.

    Servers whose cycles vary fall out of step. The count of the jobs of c such servers then strays
    from an even flow by sqrt(c / 12), which takes room from the buffer and the slack at its ends.
    """
    bunching, room = 0.0, places + _BUNCHING_BASE
    spread = math.sqrt(sum(machine.scv for machine in machines))
    for machine in machines:
        servers = machine.node.servers
        out_of_step = -math.expm1(-servers * math.sqrt(machine.scv) / _BUNCHING_ONSET)
        strays = (math.sqrt(servers) - 1) / math.sqrt(12)
        bunching += _BUNCHING * strays * out_of_step * max(1 - machine.scv, 0.0)
        room += math.sqrt(math.pi / 8 * servers) * spread
    return room / (room + bunching)
