"""Reads the `next` cell of a station table: one station, or a split with probabilities."""

import re
import unicodedata
from collections.abc import Iterable

from netqueue.files.columns import BLANKS
from netqueue.files.numbers import read_number
from netqueue.files.rows import Row
from netqueue.model.messages import shown, suggestion

EXITS = BLANKS | {"exit", "end", "out", "done"}
_LONGEST = 20_000
_SHARE = r"\d*[.,]?\d+(?:[eE]-\d+)? ?%?"
_PART = re.compile(
    rf"(?P<name>.+?) ?(?:[:=] ?(?P<a>{_SHARE})|\((?P<b>{_SHARE})\)| (?P<c>[\d.,]+ ?%))"
)
# A comma between two digits is a decimal comma.
_BETWEEN_PARTS = re.compile(r"[;|\t\n]|(?<!\d),|,(?!\d)")


class StationNames:
    """Finds a station by its name as typed, or else in spite of case, spacing or 10.0 for 10."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact = dict.fromkeys(names)
        self.loose: dict[str, list[str]] = {}
        for name in self.exact:
            self.loose.setdefault(_loosely(name), []).append(name)

    def add_alias(self, alias: str, name: str) -> None:
        """Let `alias` lead to a station too, as the buffer in front of it does."""
        self.loose.setdefault(_loosely(alias), [name])

    def find(self, text: str) -> str | None:
        if text in self.exact:
            return text
        alike = self.loose.get(_loosely(text), [])
        return alike[0] if len(alike) == 1 else None


def successors(row: Row, names: StationNames) -> list[tuple[str, float | None]]:
    """The stations that the row leads to, each with its probability if one is given."""
    text, stated = row.text("next"), row.number("probability")
    if name := names.find(text):
        return [(name, stated)]
    if text.casefold() in EXITS:
        return []
    if len(text) > _LONGEST:
        raise row.error("next", "this is too long. Give each route a row of its own.")
    pieces = [" ".join(piece.split()) for piece in _BETWEEN_PARTS.split(text) if piece.strip()]
    parts = [_part(row, piece, names, text) for piece in pieces]
    shares = [share for _, share in parts if share is not None]
    if not parts or len(shares) < len(parts):
        raise row.error(
            "next",
            f"{shown(text)} does not say how the jobs split. Give each station its "
            "probability, as in 'drill: 0.7; mill: 0.3'.",
        )
    if stated is not None:
        raise row.error("probability", "the next cell has probabilities too. Keep one of the two.")
    if sum(shares) > 1 + 1e-9:
        raise row.error(
            "next", f"the probabilities add up to {sum(shares):g}. Lower them to at most 1 (100%)."
        )
    return [(name, share) for name, share in parts if name is not None]


def _part(row: Row, piece: str, names: StationNames, whole: str) -> tuple[str | None, float | None]:
    """A station, or None for the exit, and its share."""
    match = None if names.find(piece) or len(piece) > 300 else _PART.fullmatch(piece)
    label = match["name"] if match else piece
    if (name := names.find(label)) is None and label.casefold() not in EXITS:
        hint = suggestion(label, names.exact, "stations")
        raise row.error("next", f"there is no station {shown(label)}. {hint}")
    if match is None:
        return name, None
    share = match["a"] or match["b"] or match["c"]
    try:
        return name, read_number(share, "," if "," in share else ".")
    except ValueError as error:
        raise row.error("next", f"{shown(share)} in {shown(whole)} {error}.") from None


def _loosely(name: str) -> str:
    words = unicodedata.normalize("NFKC", name).casefold().split()
    return re.sub(r"^(\d+)[.,]0+$", r"\1", " ".join(words))
