"""Gathers the records, the tally's places and the random streams of one run."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from netqueue.simulation import state as records
from netqueue.simulation.sampling import (
    Sampler,
    random_stream,
)
from netqueue.simulation.state import NONE, Records


class RecordTables:
    """The rows of each table of the `State`, by its name there."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.rows: dict[str, list[dict[str, float]]] = defaultdict(list)
        self.samplers: dict[int, Sampler] = {}  # by the first row of the draws that each fills
        self.draw_rows = 0
        self.tally_size = records.ELAPSED + 1
        self._chances: dict[tuple[str | None, ...], int] = {}  # streams, by their purpose

    def add(self, table: str, **fields: float) -> int:
        """Add a record, whose other fields are 0, and give its index."""
        self.rows[table].append(fields)
        return len(self.rows[table]) - 1

    def reserve(self, places: int) -> int:
        """Give the first of so many new places in the tally."""
        self.tally_size += places
        return self.tally_size - places

    def stream(self, sampler: Sampler, rows: int = 1) -> int:
        """Give the first of so many new rows of the draws, which `sampler` fills."""
        self.samplers[self.draw_rows] = sampler
        self.draw_rows += rows
        return self.draw_rows - rows

    def add_choices(
        self, choices: Iterable[tuple[float, dict[str, int]]], *purpose: str | None
    ) -> tuple[int, int]:
        """Add each with its chance. Give the first, and the stream that picks one if need be."""
        first, below = len(self.rows["choices"]), 0.0
        for chance, fields in choices:
            below += chance
            last = self.add("choices", below=below, **{"buffer": NONE, "outcome": NONE} | fields)
        self.rows["choices"][last]["below"] = np.inf
        if last > first and purpose not in self._chances:
            self._chances[purpose] = self.stream(random_stream(self.seed, *purpose).random)
        return first, self._chances[purpose] if last > first else NONE

    def array(self, name: str, kind: np.dtype[np.void]) -> Records:
        fields = kind.names or ()
        return np.array([tuple(row.get(f, 0) for f in fields) for row in self.rows[name]], kind)
