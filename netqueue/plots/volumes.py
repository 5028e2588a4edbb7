"""How many jobs move along each way of a network, which sets the width of its arrow."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from netqueue.errors import UnstableError
from netqueue.model import Network
from netqueue.model.flows import arrival_rates, round_rate_bound, share
from netqueue.model.loads import steps_of
from netqueue.model.reach import NO_CLASS
from netqueue.plots.layers import Link
from netqueue.results import Result

EXIT = ("exit",)


def source_node(name: str) -> Hashable:
    return ("source", name)


@dataclass(frozen=True)
class Volumes:
    """The rate of each class along each link: from a source or station, to a station or `EXIT`."""

    rates: Mapping[Link, Mapping[str | None, float]]

    def shares(self) -> dict[Link, float]:
        """Each link's volume over that of the largest."""
        totals = {link: sum(rates.values()) for link, rates in self.rates.items()}
        largest = max(totals.values(), default=0.0) or 1.0
        return {link: total / largest for link, total in totals.items()}

    def taken_by(self, job_class: str | None) -> set[Link]:
        return {link for link, rates in self.rates.items() if job_class and job_class in rates}

    def rare(self, least: float, spared: str | None) -> set[Link]:
        """The links with under this share of the largest volume, unless `spared` takes them."""
        return {link for link, part in self.shares().items() if part < least} - self.taken_by(
            spared
        )


def volumes_of(network: Network, result: Result | None) -> Volumes:
    """The volumes of a result, or else those if nothing is blocked or lost."""
    rates: dict[Link, dict[str | None, float]] = defaultdict(lambda: defaultdict(float))
    for link, job_class, rate in (*_steps(network, result), *_routes(network, result)):
        rates[link][job_class] += rate
    return Volumes(dict(rates))


def _steps(network: Network, result: Result | None) -> Iterator[tuple[Link, str | None, float]]:
    for product in network.products:
        if result is not None and product.name in result.classes:
            rate = result.classes[product.name].steps[0].throughput
        else:
            rate = (
                round_rate_bound(network, product._source) if product.population else product.rate
            )
        visits = list(steps_of(network, product, rate))
        nodes = [source_node(product.name), *(visit.station.name for visit in visits), EXIT]
        flows = [*(v.rate for v in visits), visits[-1].rate * (1 - visits[-1].station.scrap)]
        for link, flow in zip(pairwise(nodes), flows, strict=True):
            yield link, product.name, flow


def _routes(network: Network, result: Result | None) -> Iterator[tuple[Link, str | None, float]]:
    try:
        offered = arrival_rates(network)
    except UnstableError:  # a model that traps its jobs can still be drawn
        offered = defaultdict(lambda: 1.0)
    topology, products = network._topology, {product.name for product in network.products}

    def passing(name: str, job_class: str | None) -> float:
        if result is None:
            return offered[name, job_class]
        total = sum(offered[name, other] for other in network._visitors[name])
        return result.stations[name].throughput * offered[name, job_class] / (total or 1.0)

    for source in network.sources:
        rate = passing(source.to, source.job_class)
        rate = rate if source.population else min(rate, source.rate)
        yield (source_node(source.name), source.to), source.job_class, rate
    for job_class, names in network._visited.items():
        for name in names if job_class not in products else ():
            rate, taken = passing(name, job_class), job_class or NO_CLASS
            for route in topology.routes_from(name, taken):
                yield (name, route.to), job_class, rate * share(network, route)
            if leaving := topology.exit_share(name, taken):
                yield (name, EXIT), job_class, rate * leaving * (1 - network.station(name).scrap)
