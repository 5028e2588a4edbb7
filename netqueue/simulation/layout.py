"""Translates a network into the records that the kernels work on."""

from collections import defaultdict
from functools import cached_property, lru_cache

import numpy as np

from netqueue.model import Network, Station, Time
from netqueue.model.circulation import moves
from netqueue.model.flows import share
from netqueue.model.loads import VisitRate, steps_of
from netqueue.model.reach import NO_CLASS, classed_routes
from netqueue.nodes.numerics.arrays import Indices
from netqueue.simulation import state as records
from netqueue.simulation.refusals import check_supported
from netqueue.simulation.sampling import (
    arrival_sampler,
    has_stops,
    service_sampler,
)
from netqueue.simulation.server_layout import add_phases, add_servers
from netqueue.simulation.state import NONE
from netqueue.simulation.tables import RecordTables

UNLIMITED = 1 << 40  # the room in a buffer without a limit
MOST_JOBS_INSIDE = 1 << 21
_EXACT_LEVELS = 1 << 22  # shared by the finite buffers; past its share a histogram is coarser
_MOST_IN_SERVICE = 2047  # as far as the exact levels of a counter go
_DISCIPLINES = {
    "fcfs": records.FCFS,
    "nonpreemptive": records.NONPREEMPTIVE,
    "preemptive": records.PREEMPTIVE,
}


@lru_cache(maxsize=64)
def level_edges(exact: int, top: int) -> Indices:
    """The first level of each bin of a counter that can reach `top`, and then `top` + 1."""
    pieces, step = [np.arange(min(exact, top + 1))], 2
    while (start := exact * step // 2) <= top:
        pieces.append(np.arange(start, min(2 * start, top + 1), step))
        step *= 2
    return np.concatenate([*pieces, [top + 1]])


class Layout:
    """Where each part of a network is in the `State`.

    The stations are numbered against the flow. Of simultaneous events the one furthest
    downstream then comes first, so a departure makes room before an arrival needs it.
    """

    def __init__(self, network: Network, seed: int) -> None:
        self.network, self.tables = network, RecordTables(seed)
        topology = network._topology
        self.stations = [network.station(n) for n in reversed(topology.ordered + topology.looped)]
        self.index = {station.name: index for index, station in enumerate(self.stations)}
        self.classes = tuple(network._visited)
        self.entries = [source.name for source in network._all_sources] + topology.never_starved
        self.population = sum(source.population or 0 for source in network._all_sources)
        self.steps = {p.name: list(steps_of(network, p)) for p in network.products}
        self.first_steps: dict[str, int] = {}  # each product's first visit; the others follow it
        self.ranks = {name: rank for rank, name in enumerate(self.classes)}
        self._crews: dict[str | None, int] = {c.name: at for at, c in enumerate(network.crews)}
        self.part_buffers: dict[tuple[str, str], int] = {}
        self.groups: dict[tuple[str, str | None], tuple[int, int, int]] = {}
        self._scales = self._mean_times()
        check_supported(network, len(self._scales))
        self._add_timers()
        self.timed_size = self.tables.tally_size  # the timers come first in the tally
        self._add_buffers()
        for station in self.stations:
            self._add_station(station)
        for name, steps in self.steps.items():
            self._add_steps(name, steps)
        self._add_entries()
        for crew in network.crews:
            sums = self.tables.reserve(records.CALL_WAIT + 1)
            self.tables.add("crews", members=crew.size, head=NONE, sums=sums)

    @cached_property
    def feeders(self) -> dict[str, set[int]]:
        """The stations that send jobs to each, by a route, a step or a population's return."""
        found: dict[str, set[int]] = {name: set() for name in self.index}
        for origin, to, *_ in moves(self.network):
            found[to].add(self.index[origin])
        return found

    def _mean_times(self) -> dict[tuple[str, str | None], list[float]]:
        """The mean natural times of each class at each station where it has jobs or parts."""
        means: dict[tuple[str, str | None], list[float]] = defaultdict(list)
        for station in self.stations:
            for name in self.network._visitors[station.name]:
                if name not in self.steps:
                    means[station.name, name].append(station.natural_time(name).mean)
            if station.assembly and None in self.ranks:
                means[station.name, None] += [time.mean for time in station._times]
        for steps in self.steps.values():
            for step in steps:
                means[step.station.name, step.job_class].append(step.service.mean)
        return dict(means)

    def _add_timers(self) -> None:
        """Each histogram of durations starts twenty octaves below a typical service time."""

        def add(scale: float) -> int:
            lowest = int(np.float64(scale / 2**20).view(np.int64)) >> records.BIN_SHIFT
            sums = self.tables.reserve(records.BINS + records.DURATION_BINS)
            return self.tables.add("timers", first_bin=lowest, sums=sums)

        scales = {pair: min(means) for pair, means in self._scales.items()}
        for _ in self.classes:
            add(max(scales.values()) / 2**10)
        # The classes of one station share their bins, so that their histograms can be added.
        shortest: dict[str, float] = {}
        for (station, _), scale in scales.items():
            shortest[station] = min(scale, shortest.get(station, scale))
        self._timers = {pair: add(shortest[pair[0]]) for pair in scales}

    def _add_counter(self, station: Station, top: int, most_exact: int) -> int:
        """A counter that reaches `top`. Its levels are exact up to twice the jobs in service."""
        if all(source.population for source in self.network._all_sources):
            top = top if self.network._topology.never_starved else min(top, self.population)
        in_service = min(station._jobs_at_once, _MOST_IN_SERVICE)
        exact = top + 1 if top < most_exact else max(256, 2 << in_service.bit_length())
        top = top if top < UNLIMITED else 8 * MOST_JOBS_INSIDE
        sums = self.tables.reserve(len(level_edges(exact, top)) - 1)
        return self.tables.add("counters", exact=exact, top=top, sums=sums)

    def _add_buffers(self) -> None:
        network = self.network
        feeders = {s.to: len(self.stations) + n for n, s in enumerate(network.sources)}
        feeders |= {route.to: self.index[route.origin] for route in network.routes}
        into_assembly = []
        for station in (station for station in self.stations if station.assembly):
            first = classed_routes(network, station.name)  # a kit has its first part's class
            into_assembly += first + [
                r for r in network.routes_into(station.name) if r not in first
            ]
        most_exact = _EXACT_LEVELS // (len(self.stations) + len(into_assembly))

        def add(station: Station, feeder: int, sizes: list[int | None]) -> int:
            top = sum(UNLIMITED if size is None else size + station._jobs_at_once for size in sizes)
            self._add_counter(station, top, most_exact)
            room = (
                top - station._jobs_at_once if station._batch_size > 1 and top < UNLIMITED else top
            )
            index = self.index[station.name]
            return self.tables.add("buffers", station=index, room=room, free=room, feeder=feeder)

        for station in self.stations:
            sizes = [0 if network.is_never_starved(station.name) else station.buffer]
            if station.assembly:
                sizes = [network.capacity(route) for route in network.routes_into(station.name)]
            add(station, feeders.get(station.name, NONE), sizes)
        for route in into_assembly:
            self.part_buffers[route.origin, route.to] = add(
                network.station(route.to), self.index[route.origin], [network.capacity(route)]
            )

    def _add_station(self, station: Station) -> None:
        index, name = self.index[station.name], station.name
        routes = self.network.routes_into(name) if station.assembly else ()
        classes = [job_class for job_class in self.classes if (name, job_class) in self._scales]
        longest = max((max(self._scales[name, job_class]) for job_class in classes), default=0.0)
        top = int(self.tables.rows["counters"][index]["top"])
        top = UNLIMITED if top == 8 * MOST_JOBS_INSIDE else top
        discipline = _DISCIPLINES[station.discipline]
        self.tables.add(
            "stations",
            servers=station._servers,
            first_server=len(self.tables.rows["servers"]),
            discipline=min(discipline, records.NONPREEMPTIVE) if routes else discipline,
            entry=self.entries.index(name) if self.network.is_never_starved(name) else NONE,
            first_buffer=min((self.part_buffers[r.origin, name] for r in routes), default=index),
            part_kinds=len(routes),
            is_delay=station._is_delay,
            batch_size=station._batch_size,
            batch_minimum=station.batch.minimum if station.batch else 1,
            queue_counter=self._add_counter(station, top, 4096)
            if station._batch_size > 1
            else NONE,
            sums=self.tables.reserve(records.DELAYED + 1),
            **add_phases(self.tables, self._crews, station, longest),
        )
        if not station._is_delay:
            add_servers(self.tables, self._crews, station, longest, index)
        for job_class in classes:
            counter, visit = index, NONE
            if len(self.classes) > 1:
                counter = self._add_counter(station, top, 256)
            if job_class not in self.steps and job_class in self.network._visitors[name]:
                visit = self._add_routed_visit(station, job_class)
            self.groups[name, job_class] = visit, counter, self._timers[name, job_class]

    def _add_service(self, station: Station, job_class: str | None, step: VisitRate | None) -> int:
        rows = records.SETUP_ROW + 1 if has_stops(station) else 1
        return self.tables.stream(service_sampler(station, job_class, self.tables.seed, step), rows)

    def _add_visit(
        self,
        station: Station,
        job_class: str | None,
        service: int,
        onward: list[tuple[float, dict[str, int]]],
        sums: int = NONE,
    ) -> int:
        scrap = [(station.scrap, {"scrapped": 1})] if station.scrap else []
        first, routing = self.tables.add_choices(scrap + onward, "routing", station.name, job_class)
        return self.tables.add(
            "visits",
            station=self.index[station.name],
            service=service,
            has_stops=has_stops(station),
            routing=routing,
            first_choice=first,
            sums=sums,
        )

    def _add_routed_visit(self, station: Station, job_class: str | None) -> int:
        network, name = self.network, station.name
        onward = [
            (share(network, r), {"buffer": self.part_buffers.get((name, r.to), self.index[r.to])})
            for r in network.routes_from(name, job_class or NO_CLASS)
        ]
        if left := network._topology.exit_share(name, job_class or NO_CLASS):
            onward.append((left, {}))
        return self._add_visit(
            station, job_class, self._add_service(station, job_class, None), onward
        )

    def _add_steps(self, product: str, steps: list[VisitRate]) -> None:
        """Steps with the same time at one station share a stream."""
        self.first_steps[product] = first = len(self.tables.rows["visits"])
        streams: dict[tuple[str, Time], int] = {}
        for at, step in enumerate(steps, 1):
            if (alike := (step.station.name, step.service)) not in streams:
                streams[alike] = self._add_service(step.station, product, step)
            onward = {}
            if at < len(steps):
                onward = {"buffer": self.index[steps[at].station.name], "outcome": first + at}
            sums = self.tables.reserve(records.STEP_STAY + 1)
            self._add_visit(step.station, product, streams[alike], [(1.0, onward)], sums)

    def _add_entries(self) -> None:
        for source in self.network._all_sources:
            is_closed = source.population is not None
            self.tables.add(
                "entries",
                buffer=self.index[source.to],
                job_class=self.ranks[source.job_class],
                visit=self.first_steps.get(source.job_class or NO_CLASS, NONE),
                stream=NONE
                if is_closed
                else self.tables.stream(arrival_sampler(source, self.tables.seed)),
                is_closed=is_closed,
                owed=source.population or 0,
                sums=self.tables.reserve(records.STAYED + 1),
            )
        for name in self.network._topology.never_starved:
            shares = self.network.station(name)._shares
            mix = [(part, {"outcome": self.ranks[c]}) for c, part in shares.items()]
            first, stream = self.tables.add_choices(mix, "mix", name)
            sums = self.tables.reserve(records.STAYED + 1)
            self.tables.add("entries", visit=NONE, stream=stream, first_choice=first, sums=sums)
