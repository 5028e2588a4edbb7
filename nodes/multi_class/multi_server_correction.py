"""The correction of a level's waits from the fast server to c servers, by servers.py."""

from dataclasses import dataclass

from netqueue.nodes.multi_class.inputs import MultiClassStation
from netqueue.nodes.multi_class.levels import PriorityLevel
from netqueue.nodes.multi_class.servers import (
    POISSON,
    overlap,
    residual_life_ratio,
    takacs_ratio,
    wait_factor,
)
from netqueue.nodes.multi_class.waiting_times import WaitingTime


@dataclass(frozen=True)
class MultiServerCorrection:
    """What turns the waits at the fast server into those at several `servers`.

    `delay_ratio` is the chance of delay over that at the fast server. `residual_ratio` is the
    `residual_life_ratio`, which sets the length of a delay.
    """

    servers: int
    delay_ratio: float = 1.0
    residual_ratio: float = 1.0

    @classmethod
    def of(cls, station: MultiClassStation, level: PriorityLevel) -> "MultiServerCorrection":
        """The correction for the classes of one `level`.

        Takacs's ratio holds for exponential times. Its departure from the value for Poisson
        arrivals is raised to the power `overlap`, since steadier times let more of the arrivals'
        pattern show.
        """
        servers, count = station.servers, len(level.classes.rates)
        if servers == 1:
            return cls(1)
        moments = station.moments[:count]
        residual_ratio = residual_life_ratio(servers, station.rates[:count], moments)
        alike = [overlap(second / first**2 - 1) for first, second, _ in moments.tolist()]
        work = level.classes.rates * level.means**2
        # Jobs with immediate repeats are geometric sums, which are nearer to exponential.
        once = 1 - float(level.feedback.max())
        residual_ratio = 1 + once * (residual_ratio - 1)
        power = 1 + once * (float(work @ alike / work.sum()) - 1)
        poisson = takacs_ratio(servers, level.load, POISSON)
        ratio = takacs_ratio(servers, level.load, level.merged)
        if poisson > 1e-100:
            ratio = min(poisson * (ratio / poisson) ** power, 1.0)
        return cls(servers, ratio, residual_ratio)

    def applied(self, wait: WaitingTime, above: float, load: float) -> WaitingTime:
        """The corrected `wait` of the class that takes the load from `above` to `load`."""
        return wait.thinned(self.delay_ratio).scaled(self._factor(above, load))

    def _factor(self, above: float, load: float) -> float:
        """The increment of `_queue` from `above` to `load`, over that at one server."""
        if self.servers == 1:
            return 1.0
        above = min(above, load * (1 - 1e-6))
        rise = self._queue(load) - self._queue(above)
        return rise * (1 - load) * (1 - above) / (load - above)

    def _queue(self, load: float) -> float:
        """The `wait_factor` at this load, times load / (1 - load)."""
        if not load:
            return 0.0
        return wait_factor(self.servers, load, self.residual_ratio) * load / (1 - load)
