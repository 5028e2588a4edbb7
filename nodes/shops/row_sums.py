"""Adds multiples of rows to other rows, at every frequency. Most of a large shop's time is here."""

from typing import NamedTuple

from netqueue.nodes.numerics.arrays import Indices, Vector
from netqueue.nodes.numerics.compiled import bare_kernel
from netqueue.nodes.shops.rational_times import Spectrum


class SparseRows(NamedTuple):
    """Row r has the entries from `starts[r]` to `starts[r + 1]` of `columns` and `values`.

    `values` is [frequency, entry].
    """

    starts: Indices
    columns: Indices
    values: Spectrum


@bare_kernel
def add_rows(
    total: Spectrum, to: Indices, factors: Spectrum, rows: Spectrum, origin: Indices
) -> None:
    """Add `factors[f, i] * rows[f, origin[i]]` to `total[f, to[i]]`, for each i in turn.

    `rows` may be `total` itself.
    """
    for frequency in range(len(total)):
        for term in range(len(to)):
            target, source = total[frequency, to[term]], rows[frequency, origin[term]]
            factor = factors[frequency, term]
            for column in range(len(target)):
                target[column] += factor * source[column]


@bare_kernel
def add_sparse_rows(
    total: Spectrum, to: Indices, factors: Vector, rows: SparseRows, origin: Indices
) -> None:
    """The same for sparse `rows`, with `factors` that are one for all frequencies."""
    for frequency in range(len(total)):
        for term in range(len(to)):
            for entry in range(rows.starts[origin[term]], rows.starts[origin[term] + 1]):
                value = factors[term] * rows.values[frequency, entry]
                total[frequency, to[term], rows.columns[entry]] += value
