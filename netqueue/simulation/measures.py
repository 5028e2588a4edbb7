"""From the batches of a run to its result, with the half-width of every figure."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Vector
from netqueue.results import BufferResult, ClassResult, Result, StationResult
from netqueue.results.result import ClassTotals
from netqueue.simulation import state as place
from netqueue.simulation.batches import Batches, Estimate
from netqueue.simulation.histograms import Histogram, LevelHistogram, QuantileErrors, durations
from netqueue.simulation.layout import UNLIMITED, Layout
from netqueue.simulation.state import NONE, Records, State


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
    return _Pair(item, item)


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

    def result(self) -> Result:
        layout, entries, sources = self._layout, self._state.entries, self._layout.network.sources
        lost = self._batches.read(entries["sums"] + place.LOST)
        offered = lost + self._batches.read(entries["sums"] + place.ADMITTED)
        stations = {s.name: self._station(layout.index[s.name]) for s in layout.network.stations}
        timers = self._state.timers[: self._classes]
        sojourns = {None: timers} | {
            name: timers[rank : rank + 1] for rank, name in enumerate(layout.network.classes)
        }
        values, half_widths = _both(
            Result,
            method="simulation",
            throughput=self.throughput(),
            wip=self.wip(),
            sojourn_time=self._sojourn(entries),
            stations=stations,
            classes={n: self._class_totals(rank) for rank, n in enumerate(layout.network.classes)},
            part_sojourn_times={
                name: self._sojourn(entries[i : i + 1]) for i, name in enumerate(layout.entries)
            },
            loss_probabilities={
                s.name: Estimate.ratio(lost[:, i], offered[:, i]) for i, s in enumerate(sources)
            },
            bottleneck=max(stations, key=lambda name: round(stations[name].value.busy, 9)),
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

    def _class_totals(self, rank: int) -> _Pair:
        groups, entries = self._groups[:, rank], self._state.entries
        counters = groups["counter"][groups["timer"] != NONE]
        return _both(
            ClassTotals,
            throughput=self.throughput(slice(rank, rank + 1)),
            wip=reduce(add, (self.levels(counter).mean() for counter in counters)),
            sojourn_time=self._sojourn(entries[entries["job_class"] == rank]),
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
        busy, blocked, starved, down, setting_up, arrived, delayed = self._batches.read(sums).T
        server_time = busy + blocked + starved
        elapsed = server_time / station.servers
        groups, timers = self._groups[index], self._state.timers
        buffers = {} if network.is_never_starved(station.name) else {station.name: index}
        if station.assembly:
            feeders = (route.origin for route in network.routes_into(station.name))
            buffers = {name: self._layout.part_buffers[name, station.name] for name in feeders}
        classes = {
            name: _both(ClassResult, **self._flow(g["counter"], timers[[g["timer"]]], elapsed))
            if g["timer"] != NONE
            else ClassResult(0.0, 0.0, 0.0, 0.0, _NOTHING, _NOTHING)
            for name, g in zip(network.classes, groups, strict=False)
        }
        return _both(
            StationResult,
            **self._flow(index, timers[groups["timer"][groups["timer"] != NONE]], elapsed),
            busy=Estimate.ratio(busy, server_time),
            blocked=Estimate.ratio(blocked, server_time),
            starved=Estimate.ratio(starved, server_time),
            down=Estimate.ratio(down, server_time),
            setting_up=Estimate.ratio(setting_up, server_time),
            delay_probability=Estimate.ratio(delayed, arrived),
            buffers={
                name: self._buffer(buffer, station._servers) for name, buffer in buffers.items()
            },
            classes=classes,
        )

    def _buffer(self, buffer: int, servers: int) -> _Pair:
        room, levels = int(self._state.buffers["room"][buffer]), self.levels(buffer)
        capacity = room - servers if room < UNLIMITED else None
        shares = levels.shares(servers, (capacity or 0) + 1)
        return _both(
            BufferResult,
            capacity=capacity,
            mean=levels.mean(servers),
            wip=levels.mean(),
            distribution=_Pair(*(tuple(side.tolist()) for side in shares)),
        )


_NOTHING = Histogram(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), whole_numbers=False)
