"""The fixed point of the stations' peakedness, and the waits that follow from it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.shops.batches import BatchMachine
from netqueue.nodes.shops.covariances import frequency_grid, workload_surplus
from netqueue.nodes.shops.layout import Levels, Shop
from netqueue.nodes.shops.peaked_queue import peaked_queue, relaxation_ratio
from netqueue.nodes.shops.response import Congestion, respond
from netqueue.nodes.shops.waits import poisson_waits, visit_factors, workload_changes
from netqueue.nodes.single_class.pools import Pool

# Tuned to time: beyond this many levels in all, neighbouring priorities share one in the response.
MOST_LEVELS = 150
# Tuned: how far the frequencies reach beyond the slowest queue and into the shortest job.
_SLOW_MARGIN, _FAST_MARGIN = 8.0, 8.0
_LEAST_SHAPE = 1.2  # tuned: a positive wait has an SCV of at least this less 1


class VisitWaits(NamedTuple):
    """By queueing visit: the `mean` wait, its `square` E[W^2], and the `chance` of one."""

    mean: Vector
    square: Vector
    chance: Vector

    def rescaled(self, mean: Vector, chance: Vector) -> "VisitWaits":
        """These waits with their means and their chances multiplied by these factors."""
        chances = np.minimum(self.chance * np.maximum(chance, np.minimum(mean, 1.0) ** 2), 1.0)
        square = self.square * mean**2 * self.chance / np.maximum(chances, 1e-300)
        return VisitWaits(self.mean * mean, square, chances * (mean > 0))


class ShopSolver:
    """`variances` has each station's variance of work over that with Poisson arrivals.

    At a batch machine it is the SCV of the arrivals. `sources` gives the overdispersion [frequency,
    source] at any frequencies. `pools` has the servers of each batch machine. `slowest` is a bound
    on the factor by which bursts and returning jobs slow a queue down.
    """

    def __init__(
        self,
        shop: Shop,
        sources: Callable[[Vector], Matrix],
        pools: Mapping[int, Pool],
        slowest: float,
        effort: float,
    ) -> None:
        """Begin as if every station had Poisson arrivals."""
        self.shop, self.variances = shop, np.ones(len(shop.servers))
        self.machines = {index: BatchMachine(shop, index, pool) for index, pool in pools.items()}
        self._ranks, self._levels = Levels(shop, shop.rank), _pooled_levels(shop, effort)
        self._poisson = poisson_waits(shop, self._ranks)
        loads = shop.work_rates[:, 1]
        self._fast, self._mean = (
            np.bincount(self._levels.of_visit, loads * waits[self._ranks.of_visit])
            / self._levels.own[:, 1]
            for waits in (self._poisson.fast, self._poisson.mean)
        )
        self._erlang = peaked_queue(shop.servers, shop.loads, self.variances)
        self._relaxation = relaxation_ratio(shop.servers, shop.loads)
        self._surplus = np.zeros(len(self._levels.pairs[0]))

        mixed = self._levels.times.at(self._levels.lowest)
        longest = (mixed.residual / (1 - shop.loads) ** 2 + mixed.memory).max()
        longest = _SLOW_MARGIN * slowest * max(longest, shop.times.residual.max())
        self._frequencies, weights = frequency_grid(
            mixed.mean.min() / _FAST_MARGIN, longest, effort
        )
        self._weights = np.array([weights, weights / (1j * self._frequencies)])
        self._sources = sources(self._frequencies)

    def step(self) -> None:
        """Renew `variances`, in place, from the response of the network at their present values."""
        self._surplus, self.variances[:] = self._responded(1.0)

    def _responded(self, lengthening: float) -> tuple[Vector, Vector]:
        """The surplus by pair, and the variances, for queues that remember so many times longer."""
        shop, levels = self.shop, self._levels
        peakedness, ratio, chance = self._peaked()
        congestion = Congestion(
            peakedness * self._relaxation,
            self._sharpening(),
            chance / shop.loads,
            self.variances,
            self._mean * ratio[levels.station],
        )
        response = respond(shop, levels, congestion, self._frequencies, lengthening)
        for index, machine in self.machines.items():
            machine.update(float(self.variances[index]))
            machine.respond(levels, response, self._frequencies)
        surplus = workload_surplus(shop, levels, response, self._sources, self._weights)
        change = workload_changes(shop, levels, surplus)[levels.lowest]
        rate, load, second, _ = levels.down_to[levels.lowest].T
        # In heavy traffic the wait grows with the arrivals' SCV as E[S]^2 / E[S^2].
        second = np.where(shop.batch_size > 1, load**2 / rate, second)
        return surplus, np.maximum(1 + 2 * change * (1 - load) / (load * second), 1e-9)

    @property
    def arrival_scvs(self) -> Vector:
        """By station, the index of dispersion of its arrivals as its queue feels it."""
        scvs = self._levels.times.scv[self._levels.lowest] * (self.shop.batch_size == 1)
        return np.asarray(np.maximum(1 + (self.variances - 1) * (1 + scvs), 0.0))

    @property
    def peakedness(self) -> Vector:
        """By station, the peakedness z of its arrivals."""
        return 1 + self.shop.loads * (self.variances - 1)

    @property
    def poisson_chance(self) -> Vector:
        """By station, the chance to wait under Poisson arrivals, if every batch were full."""
        return self._erlang.delay_probability

    def _sharpening(self) -> Vector:
        """By station, the share of its stretch that the response keeps under bursts.

        Bursts make more jobs wait, and this then keeps the mean response of an exponential server.
        """
        z, load = np.maximum(self.peakedness, 1.0), self.shop.loads
        return np.asarray((z - 1 + load * (2 - load)) / ((z - 1 + load) * (2 - load)))

    def _peaked(self) -> tuple[Vector, Vector, Vector]:
        """By station: the peakedness, the wait over the Poisson one, and the chance to wait."""
        shop, peakedness = self.shop, self.peakedness
        queue = peaked_queue(shop.servers, shop.loads, peakedness)
        known = self._erlang.waiting > 1e-200
        ratio = np.where(known, queue.waiting / np.where(known, self._erlang.waiting, 1.0), 1.0)
        return peakedness, ratio, queue.delay_probability

    def waits(self) -> VisitWaits:
        """The waits after the last step."""
        shop, poisson, rank = self.shop, self._poisson, self._ranks.of_visit
        _, ratio, chance = self._peaked()
        factors = visit_factors(shop, self._levels, self._fast, self._surplus)
        factors *= (ratio / self.variances)[shop.station]
        means = shop.moments[: shop.queueing, 0]
        mean = (poisson.mean[rank] + poisson.interruption[rank] * means) * factors
        more_often = chance / np.maximum(self._erlang.delay_probability, 1e-300)
        chances = np.minimum(poisson.chance[rank] * more_often[shop.station], 1.0)
        # E[W^2] feels the arrivals over twice the time of E[W], so that bursts which even out soon
        # make few long waits. Slow bursts leave the shape as it is, as they do in GI/M/1.
        slow = (1 + shop.loads * (self._responded(2.0)[1] - 1)) / self.peakedness
        shape = poisson.shape[rank] * slow.clip(0.5, 1.0)[shop.station] ** 2
        square = np.maximum(shape, _LEAST_SHAPE) * mean**2 / np.maximum(chances, 1e-300)
        for index, machine in self.machines.items():
            machine.update(float(self.variances[index]))
            mean[machine.span], chances[machine.span] = (
                machine.visit_waits(),
                machine.delay_probability,
            )
            square[machine.span] = (
                machine.wait_square * (mean[machine.span] / (machine.wait or 1)) ** 2
            )
        return VisitWaits(mean, np.maximum(square, mean**2), chances)


def _pooled_levels(shop: Shop, effort: float) -> Levels:
    """The levels of the response, with as many ranks apart as `MOST_LEVELS` allows.

    A batch machine has one. Elsewhere the lowest ranks, which wait longest, are kept apart first.
    """
    counts = np.array([shop.rank[span.stop - 1] + 1 for span in shop.spans])
    counts[shop.batch_size > 1] = 1
    most = int(counts.max())
    while most > 1 and np.minimum(counts, most).sum() > MOST_LEVELS * effort**0.5:
        most -= 1
    pooled = np.where(shop.batch_size > 1, 0, (counts - most).clip(0))[shop.station]
    return Levels(shop, np.maximum(shop.rank, pooled) * (counts[shop.station] > 1))
