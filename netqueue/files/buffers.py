"""Buffers that a table gives behind a station or in rows of their own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from netqueue.files.row_fields import checked
from netqueue.files.rows import Row
from netqueue.model import Network, Route, Station
from netqueue.model.messages import shown

Buffered = TypeVar("Buffered", Station, Route)

BUFFER_KINDS = {"buffer", "puffer", "conveyor", "queue", "storage", "store", "fifo", "inventory"}
_OWN_FIELDS = {"station", "operation", "sequence", "kind", "buffer", "buffer_after", "next"}
_IN_NAME = re.compile(r"(?:buffer|puffer)\b.*\((\d{1,6})\s*(?:pcs|parts|places)?\)", re.IGNORECASE)


@dataclass(frozen=True)
class Buffer:
    """The places in one cell of a table. None is unlimited."""

    row: Row
    field: str
    places: float | None


def take_buffer_rows(rows: Sequence[Row]) -> tuple[list[Row], list[tuple[Buffer, str]]]:
    """The other rows, and each buffer in a row of its own with the name of the row it feeds."""
    timed = {row.name for row in rows if row.has_time}
    others: list[Row] = []
    found: list[tuple[Buffer, str]] = []
    following = ""
    for row in reversed(rows):
        if (buffer := _buffer_in(row, timed)) is None:
            others.append(row)
            following = row.name
        else:
            found.append((buffer, row.text("next") if row.has("next") else following))
    return others[::-1], found[::-1]


def _buffer_in(row: Row, timed: set[str]) -> Buffer | None:
    field = "buffer_after" if row.has("buffer_after") and not row.has("buffer") else "buffer"
    if row.word("kind") in BUFFER_KINDS:
        if row.has_time and not row.has(field):
            return None
        if row.has_time:
            row.note(field, "this row is read as a buffer, and the time to cross it is ignored.")
        return Buffer(row, field, row.number(field))
    filled = {name for name in row.columns if row.has(name) and row.text(name) != "0"}
    is_named = bool(BUFFER_KINDS.intersection(re.findall(r"[a-z]+", row.name.casefold())))
    if filled - _OWN_FIELDS or (row.name in timed and not is_named) or row.has("kind"):
        return None
    if row.has(field):
        return Buffer(row, field, row.number(field))
    match = _IN_NAME.fullmatch(row.name)
    return Buffer(row, "station", int(match[1])) if match else None


def with_buffers(
    network: Network, firsts: Mapping[str, Row], in_rows: Sequence[tuple[Buffer, str | None]]
) -> Network:
    """`network` with each buffer in front of the station that it feeds."""
    ahead: dict[str, list[Buffer]] = {}
    on_routes: dict[Route, Buffer] = {}
    for buffer, target in in_rows:
        if target is None:
            buffer.row.note(buffer.field, "no station follows this buffer, so it is not used.")
            continue
        feeding = [
            route
            for route in network.routes_into(target)
            if firsts[route.origin].text("next").casefold() == buffer.row.name.casefold()
        ]
        if network.station(target).assembly and len(feeding) == 1:
            on_routes[feeding[0]] = buffer
        else:
            ahead.setdefault(target, []).append(buffer)
    for name, row in firsts.items():
        if row.has("buffer_after"):
            buffer, routes = (
                Buffer(row, "buffer_after", row.number("buffer_after")),
                network.routes_from(name),
            )
            if len({route.to for route in routes}) > 1:
                raise row.error(
                    "buffer_after",
                    f"{shown(name)} feeds several stations, and a buffer belongs to one. "
                    "Give each of them a 'Buffer' in front.",
                )
            if not routes and buffer.places:
                row.note("buffer_after", "no station follows this buffer, so it is not used.")
            for route in routes[:1]:
                if network.station(route.to).assembly:
                    on_routes[route] = buffer
                else:
                    ahead.setdefault(route.to, []).append(buffer)
    if ahead or on_routes:
        network = network._changed(
            stations=[_behind(s, ahead.get(s.name, ()), firsts[s.name]) for s in network.stations],
            routes=[_changed(r, on_routes[r]) if r in on_routes else r for r in network.routes],
        )
    _note_dashes(network, firsts)
    return network


def _changed(part: Buffered, buffer: Buffer) -> Buffered:
    return checked(buffer.row, part._changed, {"buffer": buffer.places}, {"buffer": buffer.field})


def _behind(station: Station, buffers: Sequence[Buffer], row: Row) -> Station:
    if not buffers:
        return station
    last, sizes = buffers[-1], [buffer.places for buffer in buffers]
    places = None if None in sizes else sum(filter(None, sizes))
    if len(buffers) > 1:
        last.row.note(last.field, f"the buffers that feed {shown(station.name)} are added up.")
    if row.has("buffer") and station.buffer != places:
        raise last.row.error(
            last.field,
            f"this is the buffer in front of {shown(station.name)}, which {row.place('buffer')} "
            f"gives as {row.text('buffer')}. Keep one of the two.",
        )
    return _changed(station, Buffer(last.row, last.field, places))


def _note_dashes(network: Network, firsts: Mapping[str, Row]) -> None:
    for name, row in firsts.items():
        routes = {"buffer": network.routes_into(name), "buffer_after": network.routes_from(name)}
        for field, through in routes.items():
            unlimited = any(network.capacity(route) is None for route in through)
            if unlimited and row.text(field) and not row.has(field):
                text = f"{shown(row.text(field))} is read as an unlimited buffer."
                row.note(field, f"{text} If there is no room to wait, write 0.", row.text(field))
