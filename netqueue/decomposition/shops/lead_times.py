"""The distribution of each product's and each class's time through the shop.

A job that comes back to a station finds much the same queue. Two of its waits there, a time u
apart, have the correlation exp(-u / t), where t is the relaxation time of a reflected Brownian
motion with the wait's mean and variance. Each wait's variance is widened by its covariances.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from netqueue.decomposition.lead_times import LeadTime, Visit
from netqueue.decomposition.shops.plan import Key, ShopPlan
from netqueue.model import Product
from netqueue.nodes.markov.passage import Passage, Stay
from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.numerics.inversion import Points, quantile_from_transform
from netqueue.nodes.shops.layout import Levels
from netqueue.nodes.shops.network import VisitWaits
from netqueue.results import Distribution


@dataclass(frozen=True, eq=False)
class _Routing:
    """The time through steps in a row. A job ends after each with the chance in `ending`."""

    stays: Sequence[Stay]
    widenings: Vector
    ending: Vector

    @property
    def mean(self) -> float:
        """The mean time."""
        return float(self.ending @ np.cumsum([stay.mean for stay in self.stays]))

    def transform(self, points: Points) -> Points:
        """E[exp(-s T)] at each of `points`."""
        steps = map(Stay.transform, self.stays, [points] * len(self.stays), self.widenings)
        return np.asarray(self.ending @ np.cumprod(list(steps), axis=0))


@dataclass(frozen=True, eq=False)
class _Passages:
    """Each class's rate of new jobs and its time through the shop, worked out when first needed."""

    plan: ShopPlan
    waits: VisitWaits

    @cached_property
    def by_class(self) -> dict[str | None, tuple[float, _Routing | Passage]]:
        """The classes that have new jobs."""
        found: dict[str | None, tuple[float, _Routing | Passage]] = {
            product.name: (product.rate, self._routing(product))
            for product in self.plan.network.products
        }
        for name in (name for name in self.plan.new_jobs if name not in found):
            found[name] = LeadTime(partial(self._visits, name))._chain
        return found

    def _stay(self, key: Key) -> Stay:
        """The wait and the service of one visit."""
        index = self.plan.index.get(key, self.plan.shop.queueing)
        if index >= self.plan.shop.queueing:
            return Stay((0.0, 0.0), self.plan.moments[key], 0.0)
        mean, square, chance = (float(part[index]) for part in self.waits)
        return Stay((mean, square), self.plan.moments[key], chance)

    @cached_property
    def _relaxations(self) -> Vector:
        """By queueing visit, the relaxation time of its wait. Jobs that return slow the drift."""
        shop, (mean, square, _) = self.plan.shop, self.waits
        if not shop.queueing:
            return mean
        levels = Levels(shop, shop.rank)
        drift = (1 - levels.load[levels.of_visit]) / self.plan.revisits[shop.station]
        return np.asarray((square - mean**2) / np.maximum(mean, 1e-300) / drift + 1e-300)

    def _routing(self, product: Product) -> _Routing:
        """The steps of `product` that any job reaches."""
        plan, shop = self.plan, self.plan.shop
        keys = [(product.name, step) for step in range(len(product.steps))]
        indices = np.array([plan.index[key] for key in keys if key in plan.index])
        stays = [self._stay(key) for key in keys[: len(indices)]]
        spreads, means = np.array([(stay.spread, stay.mean) for stay in stays]).T
        starts, linked = np.cumsum(means) - means, np.zeros(len(stays))
        queueing = np.flatnonzero(indices < shop.queueing).tolist()
        for order in (queueing, queueing[::-1]):
            # By station: the last step there, and the spreads so far as they correlate with it.
            last: dict[int, tuple[int, float]] = {}
            for step in order:
                station = int(shop.station[indices[step]])
                before, total = last.get(station, (step, 0.0))
                gap = abs(starts[step] - starts[before])
                total *= np.exp(-gap / max(self._relaxations[indices[step]], gap / 700))
                linked[step] += total
                last[station] = step, total + spreads[step]
        reaching = shop.rates[indices] / product.rate
        widenings = 1 + linked / np.maximum(spreads, 1e-300)
        return _Routing(stays, widenings, -np.diff(reaching, append=0.0))

    def _visits(self, job_class: str | None) -> dict[Key, Visit]:
        """The Markov chain of a class that takes routes."""
        plan = self.plan
        entering: dict[Key, float] = {(v.job_class, v.station.name): v.rate for v in plan.making}
        for source in plan.network.sources:
            first = source.job_class, source.to
            entering[first] = entering.get(first, 0.0) + source.rate
        visits: dict[Key, Visit] = {}
        for key in (key for key in plan.onward if key[0] == job_class):
            index, again = plan.index.get(key, plan.shop.queueing), None
            if index < plan.shop.queueing:
                again = partial(_autocorrelation, float(self._relaxations[index]))
            rate = entering.get((job_class, str(key[1])), 0.0)
            visits[key] = Visit(self._stay(key), rate, plan.onward[key], autocorrelation=again)
        return visits


def _autocorrelation(relaxation: float, chance: float, cycle: float) -> float:
    """E[exp(-T / `relaxation`)] for an exponential time T of mean `cycle` between two waits."""
    return relaxation / (relaxation + cycle)


@dataclass(frozen=True, eq=False)
class _ShopLeadTime:
    """The lead time of a job of any of these `classes`."""

    passages: _Passages
    classes: Sequence[str | None]

    def quantile(self, probability: float) -> float:
        """The time within which this share of the jobs gets through."""
        parts = [self.passages.by_class[name] for name in self.classes]
        total = sum(rate for rate, _ in parts)

        def transform(points: Points) -> Points:
            """E[exp(-s T)] of the mixture at each of `points`."""
            return np.asarray(sum(rate / total * time.transform(points) for rate, time in parts))

        mean = sum(rate / total * time.mean for rate, time in parts)
        return quantile_from_transform(transform, probability, mean)


def lead_times(plan: ShopPlan, waits: VisitWaits) -> dict[str | None, Distribution]:
    """The distribution for each class that has new jobs, and under None for all jobs."""
    passages = _Passages(plan, waits)
    classes = {name: [name] for name in plan.new_jobs} | {None: list(plan.new_jobs)}
    return {name: _ShopLeadTime(passages, names) for name, names in classes.items()}
