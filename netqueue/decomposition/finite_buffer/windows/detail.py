"""How much the windows keep of each station and buffer.

No choice here depends on a mean time, and no fit on a buffer's size. That keeps the answers smooth.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from netqueue.decomposition.finite_buffer.fits import Fit, fit_of
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node

LONG_STOP = 4  # a phase with more service times than this still to go

_FULL_DETAIL_COST = 1_800  # a network whose sides cost more than this gets less detail
_LEAST_SHARE = 0.2
_REJOINING_SHARE = 0.4  # with splits and merges the error lies in their ties, which detail misses
_HUB_GRID = 150_000  # the combinations in one hub that its station's phases may bring about


@dataclass(frozen=True)
class Detail:
    """Every count grows with the square root of `scale`, and so the cost about in proportion.

    With `half_phases`, times that are more regular than the exponential get half as many phases.
    """

    scale: float
    half_phases: bool = False

    @classmethod
    def within_budget(cls, nodes: Sequence[Node], effort: float) -> Self:
        usual, cost = cls(1.0), 0.0
        for node in nodes:
            needed = math.ceil(1 / max(node.scv, 1e-3)) if node.scv <= 1 else 2
            joint_phases = 1 + node.servers * (min(usual.phases(node), needed) - 1) / 2
            cost += (node.servers + 4) * joint_phases * max(len(node.buffers) - 1, 1) ** 2
        cost *= max(len(nodes) / 8, 1)  # a longer network also takes more sweeps
        splits = any(len(node.outputs) > 1 for node in nodes)
        finite = [b for node in nodes for b in node.inputs if b.capacity is not None]
        most = _REJOINING_SHARE if splits and any(len(b.feeders) > 1 for b in finite) else 1.0
        return cls(effort * min(max(_FULL_DETAIL_COST / cost, _LEAST_SHARE), most))

    def _count(self, usual: float) -> int:
        return max(round(usual * math.sqrt(self.scale)), 1)

    def phases(self, node: Node) -> int:
        """The most phases of one service time."""
        servers = node.servers
        wanted = max(self._count(min(10, 50 // servers)), 2)
        statuses = (servers + 3) ** min(len(node.buffers), 4)
        most = min(wanted, 1 + int(_HUB_GRID * max(self.scale, 1) / statuses / servers))
        return max(most // 2, 1) if self.half_phases and node.scv < 1 else most

    def fit(self, node: Node) -> Fit:
        """A sum of phases would lose sight of a long stop, so such servers are kept apart."""
        phases = self.phases(node)
        fit = fit_of(node.element, node.job_class, phases)
        if node.servers == 1 or len(fit.remaining) <= 2 or fit.remaining[-1] <= LONG_STOP:
            return fit
        while phases > 2 and math.comb(node.servers + phases - 1, phases - 1) > self._count(30):
            phases -= 1
        return fit_of(node.element, node.job_class, phases, exact=True)

    @property
    def dial_steps(self) -> int:
        """The readings of a clock from a fresh job to a finished one."""
        return min(self._count(5), 6)

    @property
    def slack(self) -> int:
        """The ranks of spare jobs or places that a side with several buffers behind it keeps."""
        return self._count(1)

    def grain(self, servers: int) -> int:
        """The step in which a side counts its starved or blocked servers."""
        return math.ceil(servers / self._count(10))

    def window_width(self, buffer: InputBuffer) -> float:
        """The most states at one level of a window, beyond which it is halved.

        Halving loses most where there is no buffer, or between two very regular machines.
        """
        ends, servers = (buffer.station, *buffer.feeders), buffer.station.servers
        regular = all(end.servers == 1 and end.scv < 0.15 and len(end.buffers) <= 2 for end in ends)
        tied = len(ends) == 2 and (buffer.capacity == 0 or (regular and self.scale >= 1))
        return 300 * self.scale * (max(20 / servers, 1) if tied else 1)

    def margin(self, scv: float) -> int:
        """The levels kept one by one at each end of a long buffer."""
        return min(self._count(12 + 4 * math.ceil(scv)) + 4, 100)

    def cuts(self, node: Node, span: int, scv: float) -> tuple[int, ...]:
        """Where the ranks of `span` heights begin.

        A long buffer needs more ranks. So do regular times, under which a buffer is slow to fill
        and drain, and these need narrower ones near the end where the station stalls.
        """
        regular = scv < 1 and (len(node.buffers) <= 2 or not node.outputs)
        count = max(self._count(3 if regular else 2), 2) + min(span // 14, 2)
        if not regular:
            return tuple(sorted({1 + math.ceil(span * at / count) for at in range(count)}))
        if (node.servers == 1 or span <= node.servers) and len(node.buffers) <= 2:
            count = max(count, self._count(min(math.sqrt(span / max(scv, 0.1) / 3), 6)))
        return tuple(sorted({1 + round(span * (at / count) ** 1.5) for at in range(count)}))

    def view_classes(
        self, node: Node, buffer: InputBuffer, distances: Sequence[int]
    ) -> tuple[int, ...]:
        """The classes of a station's view, at each distance from the nearer end of the buffer.

        A negative distance is the number of starved or blocked servers.
        """
        if node.servers == 1 or len(buffer.feeders) > 1:
            finest = self._count(1)
        elif node.scv >= 1 or len(node.buffers) > 2:
            finest = self._count(3)
        else:  # the range of the aggregated phase grows as this root
            spread = math.sqrt(min(node.servers / max(node.scv, 0.1), 50))
            finest = self._count(spread * (2.5 if buffer.capacity == 0 else 1))
        coarser, reach = max(finest // 2, 1), self._count(3)
        return tuple(
            finest if -reach <= d <= 1 else coarser if -2 * reach <= d <= reach else int(d < 0)
            for d in distances
        )
