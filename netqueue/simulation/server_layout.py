"""Translates a station's servers, failure modes and setups into records.

`crews` gives the index of each crew, and `longest` is the longest mean time of a job there.
"""

from collections.abc import Mapping

from netqueue.model import Station
from netqueue.simulation import state as records
from netqueue.simulation.sampling import (
    Sampler,
    calendar_samplers,
    failure_samplers,
    has_phases,
    setup_sampler,
)
from netqueue.simulation.state import NONE
from netqueue.simulation.tables import RecordTables


def add_phases(
    tables: RecordTables, crews: Mapping[str | None, int], station: Station, longest: float
) -> dict[str, int]:
    """The stops of a station at which they are events, and its fields that refer to them."""
    if not has_phases(station):
        return {}
    fields = {"has_phases": 1, "setup": NONE, "lifetimes": NONE}

    def add(sampler: Sampler, crew: str | None, place: int) -> int:
        durations = tables.stream(sampler)
        return tables.add("stops", durations=durations, crew=crews.get(crew, NONE), share=place)

    if station.setups is not None:
        sampler = setup_sampler(station, tables.seed)
        fields["setup"] = add(sampler, station.setups.crew, records.SETTING_UP)
    if modes := station._modes_by("work"):
        lifetimes, *repairs = failure_samplers(station, longest, tables.seed)
        rate = sum(1 / mode.mttf for mode in modes)
        choices = [
            (1 / mode.mttf / rate, {"outcome": add(sampler, mode.crew, records.DOWN)})
            for mode, sampler in zip(modes, repairs, strict=True)
        ]
        fields["lifetimes"] = tables.stream(lifetimes)
        fields["first_mode"], fields["mode_chances"] = tables.add_choices(
            choices, "failure modes", station.name, None
        )
    return fields


def add_servers(
    tables: RecordTables,
    crews: Mapping[str | None, int],
    station: Station,
    longest: float,
    index: int,
) -> None:
    """The servers of station number `index`, each with its own calendar modes."""
    samplers = calendar_samplers(station, longest, tables.seed)
    modes = [
        {"lifetimes": tables.stream(lifetimes), "repairs": tables.stream(repairs)}
        | {"failed": 1, "crew": crews.get(mode.crew, NONE), "called": NONE}
        for mode, (lifetimes, repairs) in zip(station._modes_by("calendar"), samplers, strict=True)
    ]
    for _ in range(station._servers):
        server = tables.add("servers", station=index, job=NONE, failed_modes=len(modes))
        for fields in modes:
            tables.add("calendars", server=server, **fields)
