"""The crews in a table: in rows or on a sheet of their own, or sized where they are called."""

from collections.abc import Sequence

from netqueue.files.row_fields import checked
from netqueue.files.rows import Row
from netqueue.model import Crew, Station
from netqueue.model.messages import shown


def read_crews(
    listed: Sequence[Row], rows: Sequence[Row], stations: Sequence[Station]
) -> list[Crew]:
    """The crews in the `listed` rows, and then those that only the stations' `rows` name."""
    crews: dict[str, Crew] = {}
    called = set().union(*(station._crews for station in stations))

    def add(row: Row, name: str, column: str) -> None:
        crew = checked(row, Crew, {"name": name, "size": row.number(column)}, {"size": column})
        if crews.setdefault(name, crew) != crew:
            raise row.error(column, f"the crew {shown(name)} has another size higher up. Keep one.")

    for row in listed:
        name = row.name if row.has("kind") else row.label("crew")
        add(row, name, "crew_size" if row.has("crew_size") else "servers")
    calls = [
        (row, field)
        for row in rows
        for field in row.columns
        if field.partition(":")[0] in ("crew", "setup_crew") and row.has(field)
    ]
    for row, field in calls:
        is_sized = row.has("crew_size") and (field != "setup_crew" or not row.has("crew"))
        if is_sized and row.label(field) in called:
            add(row, row.label(field), "crew_size")
    for row, field in calls:
        if (name := row.label(field)) not in called:
            row.note(field, f"the crew {shown(name)} is ignored: it has no repair or setup to do.")
        elif name not in crews:
            text = f"the crew {shown(name)} is taken to be one person. Give it a 'Crew size'."
            row.note(field, text, name)
            crews[name] = Crew(name)
    return list(crews.values())
