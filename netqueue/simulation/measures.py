"""From the batches of a run to its result, with the half-width of every figure."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Vector
from netqueue.results import (
    BufferResult,
    ClassResult,
    CrewResult,
    Result,
    StationResult,
    StepResult,
)
from netqueue.results.result import ClassTotals
from netqueue.results.totals import bottleneck_of
from netqueue.simulation import state as place
from netqueue.simulation.batches import Batches, Estimate
from netqueue.simulation.histograms import Histogram, LevelHistogram, QuantileErrors, durations
from netqueue.simulation.layout import UNLIMITED, Layout
from netqueue.simulation.state import NONE, Records, State

_SHARES = {
    "busy": place.BUSY,
    "blocked": place.BLOCKED,
    "starved": place.STARVED,
    "down": place.DOWN,
    "setting_up": place.SETTING_UP,
    "waiting_for_crew": place.WAITING_FOR_CREW,
}


class _Pair(NamedTuple):
    """Something as it stands in the result, and as it stands in the result's half-widths."""

    value: Any
    half_width: Any


def _split(item: object) -> _Pair:
    if isinstance(item, _Pair):
        return item
    if isinstance(item, Estimate):
        return _Pair(float(item.value), float(item.half_width))
    if isinstance(item, Histogram):
        return _Pair(item, QuantileErrors(item))
    if isinstance(item, Mapping):
        pairs = {key: _split(value) for key, value in item.items()}
        return _Pair(*({key: pair[side] for key, pair in pairs.items()} for side in (0, 1)))
    if isinstance(item, list):
        return _Pair(*(tuple(_split(each)[side] for each in item) for side in (0, 1)))
    return _Pair(item, item)


def _scaled(estimate: Estimate, factor: float) -> Estimate:
    return Estimate(estimate.value * factor, estimate.deviations * factor)


def _both(kind: Callable[..., object], **fields: object) -> _Pair:
    return _Pair(*(kind(**side) for side in _split(fields)))


class Measures:
    """The figures of the batches after the warm-up. Each is measured, none derived by a law."""

    def __init__(self, layout: Layout, state: State, batches: Batches) -> None:
        self._layout, self._state, self._batches = layout, state, batches
        self._classes = len(layout.classes)
        self._groups = state.groups.reshape(-1, self._classes)

    def levels(self, counter: int) -> LevelHistogram:
        return LevelHistogram(self._batches, self._state.counters[counter])

    def throughput(self, classes: slice = slice(None)) -> Estimate:
        left = self._sum(self._state.timers[: self._classes][classes], place.DEPARTED)
        return Estimate.ratio(left, self._batches.read(place.ELAPSED))

    def wip(self) -> Estimate:
        return reduce(add, (self.levels(i).mean() for i in range(len(self._layout.stations))))

    def loop_contents(self) -> list[Estimate]:
        """The WIP where each population starts. It shows the drift that a fixed total hides."""
        entries = self._state.entries
        return [self.levels(i).mean() for i in set(entries["buffer"][entries["is_closed"] > 0])]

    def result(self) -> Result:
        layout, entries, sources = (
            self._layout,
            self._state.entries,
            self._layout.network._all_sources,
        )
        names = layout.network._class_names
        lost = self._batches.read(entries["sums"] + place.LOST)
        offered = lost + self._batches.read(entries["sums"] + place.ADMITTED)
        stations = {s.name: self._station(layout.index[s.name]) for s in layout.network.stations}
        timers = self._state.timers[: self._classes]
        sojourns = {None: timers} | {
            name: timers[rank : rank + 1] for rank, name in enumerate(names)
        }
        values, half_widths = _both(
            Result,
            method="simulation",
            throughput=self.throughput(),
            wip=self.wip(),
            sojourn_time=self._sojourn(entries),
            stations=stations,
            classes={name: self._class_totals(rank, name) for rank, name in enumerate(names)},
            part_sojourn_times={
                name: self._sojourn(entries[i : i + 1]) for i, name in enumerate(layout.entries)
            },
            loss_probabilities={
                s.name: Estimate.ratio(lost[:, i], offered[:, i])
                for i, s in enumerate(sources)
                if not s.population
            },
            crews={crew.name: self._crew(i) for i, crew in enumerate(layout.network.crews)},
            bottleneck=bottleneck_of(layout.network, _split(stations).value),
            _network=layout.network,
            _sojourns={name: self._durations(found)[0] for name, found in sojourns.items()},
        )
        result: Result = replace(values, half_widths=half_widths)
        return result

    def _sum(self, owners: Records, offset: int) -> Vector:
        """In each batch, the total over some stations, entries or timers."""
        return np.asarray(self._batches.read(owners["sums"] + offset).sum(axis=1))

    def _durations(self, timers: Records) -> tuple[Histogram, Estimate]:
        histogram, counts = durations(self._batches, timers, self._state.spreads)
        return histogram, Estimate.ratio(self._sum(timers, place.TOTAL), counts)

    def _sojourn(self, entries: Records) -> Estimate:
        return Estimate.ratio(self._sum(entries, place.STAYED), self._sum(entries, place.ENDED))

    def _class_totals(self, rank: int, name: str) -> _Pair:
        groups = self._groups[:, rank]
        counters = groups["counter"][groups["timer"] != NONE]
        throughput = self.throughput(slice(rank, rank + 1))
        sojourn = self._durations(self._state.timers[rank : rank + 1])[1]
        nothing = _scaled(throughput, 0.0)
        return _both(
            ClassTotals,
            throughput=throughput,
            wip=reduce(add, (self.levels(counter).mean() for counter in counters), nothing),
            sojourn_time=sojourn,
            **self._product(name, sojourn) if name in self._layout.steps else {},
        )

    def _product(self, name: str, sojourn: Estimate) -> dict[str, Any]:
        """The work content is the model's, and so is the work in each step's load."""
        visits, elapsed = self._layout.steps[name], self._batches.read(place.ELAPSED)
        sums = self._state.visits["sums"][self._layout.first_steps[name] :]
        steps = []
        for visit, first in zip(visits, sums, strict=False):
            passed, waited, stayed = self._batches.read(first + np.arange(place.STEP_STAY + 1)).T
            throughput = Estimate.ratio(passed, elapsed)
            step = _both(
                StepResult,
                station=visit.station.name,
                throughput=throughput,
                load=_scaled(throughput, visit._replace(rate=1.0).load),
                waiting_time=Estimate.ratio(waited, passed),
                sojourn_time=Estimate.ratio(stayed, passed),
            )
            steps.append(step)
        work = sum(visit.rate * visit.process_time.mean for visit in visits)
        flow_factor = _scaled(sojourn, 1 / work)
        return {"work_content": _Pair(work, 0.0), "flow_factor": flow_factor, "steps": steps}

    def _crew(self, index: int) -> _Pair:
        crew, elapsed = self._state.crews[index], self._batches.read(place.ELAPSED)
        busy, calls, waited = self._batches.read(crew["sums"] + np.arange(place.CALL_WAIT + 1)).T
        return _both(
            CrewResult,
            busy=Estimate.ratio(busy, elapsed * crew["members"]),
            waiting_time=Estimate.ratio(waited, calls),
        )

    def _flow(self, counter: int, timers: Records, elapsed: Vector) -> dict[str, object]:
        """The figures that a station and a class at a station have in common."""
        levels = self.levels(counter)
        waits, waiting_time = self._durations(timers)
        return {
            "throughput": Estimate.ratio(self._sum(timers, place.DEPARTED), elapsed),
            "wip": levels.mean(),
            "wip_std": levels.std(),
            "waiting_time": waiting_time,
            "_wip_distribution": levels.histogram(),
            "_wait_distribution": waits,
        }

    def _station(self, index: int) -> _Pair:
        network, station = self._layout.network, self._layout.stations[index]
        sums = self._state.stations["sums"][index] + np.arange(place.DELAYED + 1)
        tally = self._batches.read(sums).T
        server_time = tally[place.BUSY] + tally[place.BLOCKED] + tally[place.STARVED]
        elapsed = server_time / station._servers
        shares: dict[str, object] = {
            name: _Pair(float(name == "starved"), 0.0)
            if station._is_delay
            else Estimate.ratio(tally[at], server_time)
            for name, at in _SHARES.items()
        }
        if station._batch_size > 1:
            places = tally[place.BATCHES] * station._batch_size
            shares["batch_fill"] = Estimate.ratio(tally[place.BATCHED], places)
        elif station.batch is not None:
            shares["batch_fill"] = _Pair(1.0, 0.0)
        groups, timers = self._groups[index], self._state.timers
        buffers = {} if network.is_never_starved(station.name) else {station.name: index}
        if station.assembly:
            feeders = (route.origin for route in network.routes_into(station.name))
            buffers = {name: self._layout.part_buffers[name, station.name] for name in feeders}
        classes = {
            name: _both(ClassResult, **self._flow(g["counter"], timers[[g["timer"]]], elapsed))
            if g["timer"] != NONE
            else ClassResult(0.0, 0.0, 0.0, 0.0, _NOTHING, _NOTHING)
            for name, g in zip(network._class_names, groups, strict=False)
        }
        return _both(
            StationResult,
            **self._flow(index, timers[groups["timer"][groups["timer"] != NONE]], elapsed),
            **shares,
            delay_probability=Estimate.ratio(tally[place.DELAYED], tally[place.ARRIVED]),
            buffers={name: self._buffer(buffer, index) for name, buffer in buffers.items()},
            classes=classes,
        )

    def _buffer(self, buffer: int, index: int) -> _Pair:
        """The jobs that wait are those beyond the servers, except before batches."""
        room, station = int(self._state.buffers["room"][buffer]), self._state.stations[index]
        levels = queue = self.levels(buffer)
        servers = int(station["servers"])
        if station["batch_size"] > 1:
            queue, servers = self.levels(station["queue_counter"]), 0
        capacity = room - servers if room < UNLIMITED else None
        shares = queue.shares(servers, (capacity or 0) + 1)
        return _both(
            BufferResult,
            capacity=capacity,
            mean=queue.mean(servers),
            wip=levels.mean(),
            distribution=_Pair(*(tuple(side.tolist()) for side in shares)),
        )


_NOTHING = Histogram(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), whole_numbers=False)
