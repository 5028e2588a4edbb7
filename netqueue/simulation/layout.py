"""Translates a network into the records that the kernels work on."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from netqueue.errors import ModelError
from netqueue.model import Network, Station
from netqueue.model.flows import share
from netqueue.nodes.numerics.arrays import Indices
from netqueue.simulation import state as records
from netqueue.simulation.sampling import (
    Sampler,
    arrival_sampler,
    calendar_samplers,
    has_stops,
    random_stream,
    service_sampler,
)
from netqueue.simulation.state import NONE, Records, State

UNLIMITED = 1 << 40  # the room in a buffer without a limit
MOST_JOBS_INSIDE = 1 << 21
MOST_GROUPS = 5_000  # pairs of a station and a class that visits it
MOST_CALENDARS = 2_000  # failure modes on the calendar, of all stations
_EXACT_LEVELS = 1 << 22  # shared by the finite buffers; past its share a histogram is coarser
_SPARE = 2048  # simultaneous events can pass through a level above the top, for no time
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
        self.network, self._seed = network, seed
        topology = network._topology
        self.stations = [network.station(n) for n in reversed(topology.ordered + topology.looped)]
        self.index = {station.name: index for index, station in enumerate(self.stations)}
        self.classes: tuple[str | None, ...] = network.classes or (None,)
        self.entries = [source.name for source in network.sources] + topology.never_starved
        self.part_buffers: dict[tuple[str, str], int] = {}
        self.samplers: dict[int, Sampler] = {}  # by the first row of the draws that each fills
        self._draw_rows = 0
        self._rows: dict[str, list[dict[str, float]]] = defaultdict(list)
        self._size = records.ELAPSED + 1
        self._visited = {name: set(network._visited[name]) for name in self.classes}
        if (groups := sum(map(len, self._visited.values()))) > MOST_GROUPS:
            raise ModelError(
                f"The model has {groups} pairs of a station and a class that visits it, and the "
                f"simulator takes {MOST_GROUPS}. Merge classes that are alike."
            )
        if (modes := sum(len(s._modes_by("calendar")) for s in self.stations)) > MOST_CALENDARS:
            raise ModelError(
                f"The model has {modes} failure modes on the calendar, and the simulator takes "
                f"{MOST_CALENDARS}. Merge modes that are alike."
            )
        self._add_timers()
        self._timed = self._size
        self._add_buffers()
        for station in self.stations:
            self._add_station(station)
        self._add_entries()

    def _add(self, table: str, **fields: float) -> int:
        self._rows[table].append(fields)
        return len(self._rows[table]) - 1

    def _reserve(self, places: int) -> int:
        self._size += places
        return self._size - places

    def _stream(self, sampler: Sampler, rows: int = 1) -> int:
        self.samplers[self._draw_rows] = sampler
        self._draw_rows += rows
        return self._draw_rows - rows

    def _add_timers(self) -> None:
        """Each histogram of durations starts twenty octaves below a typical service time."""

        def add(scale: float) -> int:
            lowest = int(np.float64(scale / 2**20).view(np.int64)) >> records.BIN_SHIFT
            sums = self._reserve(records.BINS + records.DURATION_BINS)
            return self._add("timers", first_bin=lowest, sums=sums)

        scales = {
            (station.name, name): station.natural_time(name).mean
            for station in self.stations
            for name in self.classes
            if station.name in self._visited[name]
        }
        for _ in self.classes:
            add(max(scales.values()) / 2**10)
        # The classes of one station share their bins, so that their histograms can be added.
        shortest: dict[str, float] = {}
        for (station, _), scale in scales.items():
            shortest[station] = min(scale, shortest.get(station, scale))
        self._timers = {pair: add(shortest[pair[0]]) for pair in scales}

    def _add_counter(self, station: Station, top: int, most_exact: int) -> int:
        exact = top + 1 if top < most_exact else max(256, 2 << station._servers.bit_length())
        top = top if top < UNLIMITED else 8 * MOST_JOBS_INSIDE
        sums = self._reserve(len(level_edges(exact, top)) - 1)
        level = station._servers * self.network.is_never_starved(station.name)
        return self._add("counters", level=level, exact=exact, top=top, sums=sums)

    def _add_buffers(self) -> None:
        network = self.network
        feeders = {s.to: len(self.stations) + n for n, s in enumerate(network.sources)}
        feeders |= {route.to: self.index[route.origin] for route in network.routes}
        into_assembly = [
            r for s in self.stations if s.assembly for r in network.routes_into(s.name)
        ]
        most_exact = _EXACT_LEVELS // (len(self.stations) + len(into_assembly))

        def add(station: Station, feeder: int, sizes: list[int | None]) -> int:
            room = sum(UNLIMITED if size is None else size + station._servers for size in sizes)
            self._add_counter(station, room, most_exact)
            return self._add("buffers", station=self.index[station.name], room=room, feeder=feeder)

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
        self._add(
            "stations",
            servers=station._servers,
            first_server=len(self._rows["servers"]),
            discipline=_DISCIPLINES[station.discipline],
            entry=self.entries.index(name) if self.network.is_never_starved(name) else NONE,
            first_buffer=self.part_buffers[routes[0].origin, name] if routes else index,
            part_kinds=len(routes),
            sums=self._reserve(records.DELAYED + 1),
        )
        self._add_servers(station)
        for job_class in self.classes:
            if name in self._visited[job_class]:
                self._add_group(station, job_class)
            else:
                self._add("groups", timer=NONE)

    def _add_servers(self, station: Station) -> None:
        modes = [
            {"lifetimes": self._stream(lifetimes), "repairs": self._stream(repairs), "failed": 1}
            for lifetimes, repairs in calendar_samplers(station, self._seed)
        ]
        index = self.index[station.name]
        for _ in range(station._servers):
            server = self._add("servers", station=index, job=NONE, failed_modes=len(modes))
            for mode in modes:
                self._add("calendars", server=server, **mode)

    def _add_group(self, station: Station, job_class: str | None) -> None:
        name, counter = station.name, self.index[station.name]
        first, below = len(self._rows["choices"]), station.scrap
        if station.scrap:
            self._add("choices", buffer=NONE, scrapped=1, below=below)
        for route in self.network.routes_from(name, job_class):
            below += share(self.network, route)
            buffer = self.part_buffers.get((name, route.to), self.index[route.to])
            self._add("choices", buffer=buffer, below=below)
        if self.network._topology.exit_share(name, job_class):
            self._add("choices", buffer=NONE)
        self._rows["choices"][-1]["below"] = np.inf
        choices, routing = len(self._rows["choices"]) - first, NONE
        if choices > 1:
            routing = self._stream(random_stream(self._seed, "routing", name, job_class).random)
        if len(self.classes) > 1:
            counter = self._add_counter(station, int(self._rows["buffers"][counter]["room"]), 256)
        rows = records.SETUP_ROW + 1 if has_stops(station) else 1
        self._add(
            "groups",
            service=self._stream(service_sampler(station, job_class, self._seed), rows),
            has_stops=rows > 1,
            routing=routing,
            first_choice=first,
            choices=choices,
            counter=counter,
            timer=self._timers[name, job_class],
        )

    def _add_entries(self) -> None:
        for source in self.network.sources:
            self._add(
                "entries",
                buffer=self.index[source.to],
                job_class=self.classes.index(source.job_class),
                stream=self._stream(arrival_sampler(source, self._seed)),
                sums=self._reserve(records.STAYED + 1),
            )
        for _ in self.network._topology.never_starved:
            self._add("entries", sums=self._reserve(records.STAYED + 1))

    def _table(self, name: str, kind: np.dtype[np.void]) -> Records:
        fields = kind.names or ()
        return np.array([tuple(row.get(f, 0) for f in fields) for row in self._rows[name]], kind)

    def empty_state(self) -> State:
        """The network with no job in it and no clock set."""
        run = np.zeros(1, records.RUN)
        run["moving"], run["free_job"], run["classes"] = NONE, NONE, len(self.classes)
        run["first_calendar"] = clocks = len(self._rows["servers"]) + len(self.network.sources)
        clocks += len(self._rows["calendars"])
        leaves = 1 << max(1, (clocks - 1).bit_length())

        def queues(table: str) -> Records:
            return np.full(2 * len(self._rows[table]), NONE).view(records.QUEUE)

        return State(
            run=run,
            stations=self._table("stations", records.STATION),
            groups=self._table("groups", records.GROUP),
            choices=self._table("choices", records.CHOICE),
            buffers=self._table("buffers", records.INPUT_BUFFER),
            counters=self._table("counters", records.COUNTER),
            timers=self._table("timers", records.TIMER),
            entries=self._table("entries", records.ENTRY),
            servers=self._table("servers", records.SERVER),
            calendars=self._table("calendars", records.CALENDAR),
            jobs=np.zeros(1024, records.JOB),
            waiting=queues("groups"),
            parts=queues("buffers"),
            staged=queues("buffers"),
            held=queues("buffers"),
            due=np.full(2 * leaves, np.inf),
            winners=np.arange(-leaves, leaves),
            streams=np.zeros(self._draw_rows, records.STREAM),
            draws=np.empty((self._draw_rows, 2 * records.BLOCK)),
            tally=np.zeros(self._size + _SPARE),
            spreads=np.zeros((self._timed, 2)),
        )
