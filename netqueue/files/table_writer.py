"""Networks and results as rows of cells."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from netqueue.files.sheets import Rows
from netqueue.files.vocabulary import SYNONYMS, TIMED
from netqueue.model import Network, Product, Source, Station
from netqueue.model.base import Part
from netqueue.results import Result
from netqueue.results.export import station_rows, totals_row

Record = dict[str, Any]
_ALWAYS = ("station", "servers", "mean", "scv", "buffer", "next")


def network_rows(network: Network) -> Rows:
    """A station table with the usual columns, and those others that the network needs."""
    records: list[Record] = [{"station": name, "kind": "class"} for name in network.classes]
    for source in network.sources:
        own = {"station": source.name, "kind": "source", "class": source.job_class}
        records.append(own | _arrivals(source) | {"next": source.to})
    for station in network.stations:
        records += _station_records(network, station)
    records += [{"station": c.name, "kind": "crew", "servers": c.size} for c in network.crews]
    for product in network.products:
        records.append({"station": product.name, "kind": "product"} | _arrivals(product))
        for step in product.steps:
            own = {"station": step.station, "kind": "step", "product": product.name}
            records.append(own | _cells(step.service))
    records += [{"station": text, "kind": "warning"} for text in network.warnings]
    used = {key for record in records for key, value in record.items() if value is not None}
    columns = [column for column in SYNONYMS if column in used or column in _ALWAYS]
    unit = network.time_unit
    headers = [f"{column} ({unit})" if unit and column in TIMED else column for column in columns]
    return [headers, *_grid(records, columns)[1:]]


def _arrivals(part: Source | Product) -> Record:
    return _cells(part.interarrival or part.process) | {"population": part.population}


def _station_records(network: Network, station: Station) -> Iterator[Record]:
    """A row for the station, and one more for each further route, class or failure mode."""
    by_class = station.service_by_class or {}
    first_mode, *further_modes = [_mode_cells(mode) for mode in station._failure_modes] or [{}]
    own = _own_cells(station) | first_mode
    for job_class in (None, *network._class_names):
        routes = [
            {"next": route.to, "next_buffer": route.buffer}
            | ({"probability": route.probability} if route.probability < 1 else {})
            for route in network.routes_from(station.name)
            if route.job_class == job_class
        ]
        time = _cells(station.service if job_class is None else by_class.get(job_class))
        for route in routes or [{}] * bool(time or (own and job_class is None and not by_class)):
            if own and not network.routes_from(station.name) and not _exit_is_taken(network):
                route = {"next": "exit"}
            yield {"station": station.name, "class": job_class} | own | time | route
            own, time = {}, {}
    yield from ({"station": station.name} | cells for cells in further_modes)


def _exit_is_taken(network: Network) -> bool:
    return any(station.name.casefold() == "exit" for station in network.stations)


def _own_cells(station: Station) -> Record:
    simple = ("buffer", "discipline", "scrap", "rework")
    cells = {name: value for name, value in station._given().items() if name in simple}
    cells |= {"servers": station.servers, "assembly": "yes" if station.assembly else None}
    if (setups := station.setups) is not None:
        time = setups.time
        cells |= {"setup_time": time.mean, "setup_scv": time.scv, "setup_every": setups.every}
        cells["setup_crew"] = setups.crew
    if (batch := station.batch) is not None:
        cells |= {"batch": batch.size, "batch_minimum": batch._given().get("minimum")}
    if station.mix is not None:
        cells["mix"] = "; ".join(f"{name}: {share!r}" for name, share in station.mix.items())
    return cells


def _mode_cells(mode: Part) -> Record:
    return {"failure_mode" if key == "name" else key: cell for key, cell in _cells(mode).items()}


def _cells(part: Part | None) -> Record:
    fields = {} if part is None else part._plain()
    return {key: json.dumps(v) if isinstance(v, list) else v for key, v in fields.items()}


def result_rows(result: Result) -> Rows:
    """One table: a row for each station, and a last one for the whole network."""
    records = [
        row | {"bottleneck": "yes" if row["station"] == result.bottleneck else None}
        for row in station_rows(result)
    ]
    whole = {key: value for key, value in totals_row(result).items() if key != "bottleneck"}
    return _grid([*records, {"station": "(network)"} | whole])


def result_sheets(result: Result) -> dict[str, Rows]:
    """A table for each kind of figure that the result has."""
    plain = result.to_dict()
    stations, classes = plain["stations"].items(), plain["classes"].items()
    records = {
        "network": [totals_row(result)],
        "stations": station_rows(result),
        "buffers": [
            {"station": name, "buffer": key} | _scalars(buffer)
            for name, station in stations
            for key, buffer in station["buffers"].items()
        ],
        "entries": [
            {
                "entry": name,
                "sojourn_time": time,
                "loss_probability": result.loss_probabilities.get(name),
            }
            for name, time in result.part_sojourn_times.items()
        ],
        "classes": [{"class": name} | _scalars(totals) for name, totals in classes],
        "steps": [
            {"product": name, "step": number} | step
            for name, totals in classes
            for number, step in enumerate(totals["steps"], 1)
        ],
        "crews": [{"crew": name} | crew for name, crew in plain["crews"].items()],
        "classes by station": [
            {"station": name, "class": key} | figures
            for name, station in stations
            for key, figures in station["classes"].items()
        ],
    }
    return {title: _grid(found) for title, found in records.items() if found}


def _scalars(fields: Mapping[str, Any]) -> Record:
    return {key: value for key, value in fields.items() if not isinstance(value, list)}


def _grid(records: Sequence[Mapping[str, Any]], columns: Iterable[str] = ()) -> Rows:
    header = list(columns or dict.fromkeys(key for record in records for key in record))
    return [header, *([record.get(column) for column in header] for record in records)]
