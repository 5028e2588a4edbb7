"""Words a failed check as: where, which field, its value, and the remedy."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from netqueue.errors import ModelError
from netqueue.model import limits

# The two forms of a field that takes one part or a list. Pydantic puts them in an error's path.
ONE, SEVERAL = "<one>", "<several>"

_LISTS = ("stations", "routes", "sources", "products", "crews")
_MOST_PROBLEMS = 5
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring, _BRIEF.maxother = 2, 60, 60

_POSITIVE = f"Give a positive number from {limits.MIN_TIME:g} to {limits.MAX_TIME:g}."
_SHARE = "Give a fraction from 0 up to but not including 1, such as 0.05 for 5%."
_SCV = (
    f"Give a squared coefficient of variation from 0 (constant) to the limit of {limits.MAX_SCV}."
)
_RANGES = {
    "servers": f'Give a whole number from 1 to the limit of {limits.MAX_SERVERS}, or "unlimited".',
    "population": f"Give a whole number of jobs from 1 to the limit of {limits.MAX_POPULATION}.",
    "buffer": (
        f"Give a whole number of waiting places from 0 to the limit of {limits.MAX_BUFFER}, "
        "or leave it out for an unlimited buffer."
    ),
    "probability": "Give a probability from 0 to 1.",
    "every": "Give the mean number of jobs between setups, at least 1.",
    **dict.fromkeys(("mean", "mttf", "mttr"), _POSITIVE),
    **dict.fromkeys(("scrap", "rework"), _SHARE),
    **dict.fromkeys(("scv", "repair_scv"), _SCV),
}
_KINDS = {
    "bool_parsing": "Give true or false.",
    "bool_type": "Give true or false.",
    "tuple_type": "Give a list.",
    "dict_type": "Give a value for each name.",
}


class Problem(ValueError):
    """A failed check inside a validator, to which `explain` adds the place.

    The text is a remedy for the value at that place, or with `whole` a full account.
    """

    def __init__(self, text: str, *, whole: bool = False, field: str = "") -> None:
        super().__init__(text)
        self.whole, self.field = whole, field


def shown(value: object) -> str:
    """A short `repr`, however large or deep `value` is."""
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number of over 30 digits"
    if isinstance(value, float):
        return repr(float(value))
    try:
        return _BRIEF.repr(value)
    except ValueError:  # it holds a whole number too long to print
        return f"a {type(value).__name__}"


def suggestion(word: object, known: Iterable[str], plural: str) -> str:
    """The known name that `word` may be a slip for, as a question, or else a list of them."""
    names = list(known)
    if isinstance(word, int) and shown(word) in names:
        return f"Did you mean '{word}', as text?"
    folded = {name.casefold(): name for name in names}
    if isinstance(word, str) and (close := get_close_matches(word[:200].casefold(), folded, n=1)):
        return f"Did you mean {folded[close[0]]!r}?"
    if not names:
        return f"There are no {plural}."
    return f"The {plural} are {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def explain(error: ValidationError, kind: str, data: Mapping[str, Any]) -> ModelError:
    """One line for each of the first few things wrong with `data`, which describes a `kind`."""
    details = error.errors(include_url=False)
    lines = [_line(detail, kind, data) for detail in details[:_MOST_PROBLEMS]]
    if len(details) > _MOST_PROBLEMS:
        lines.append(f"There are {len(details) - _MOST_PROBLEMS} more problems.")
    explained, first = ModelError("\n".join(lines)), details[0]
    cause = first.get("ctx", {}).get("error")
    explained._field = str(first["loc"][0]) if first["loc"] else getattr(cause, "field", "")
    return explained


def _line(detail: ErrorDetails, kind: str, data: Any) -> str:
    path = [step for step in detail["loc"] if step not in (ONE, SEVERAL)]
    owner = _owner(kind, data, None)
    if kind == "network" and len(path) > 1 and path[0] in _LISTS:
        items, position = data[path[0]], int(path[1])
        item = items[position] if isinstance(items, Sequence) else None
        owner, path = _owner(str(path[0])[:-1], item, position), path[2:]
    if path[:1] == ["steps"] and len(path) > 1:
        owner, path = f"{owner}, step {int(path[1]) + 1}", path[2:]
    field = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)[1:]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, Problem) and cause.whole:
        place = ", ".join(filter(None, (owner, field)))
        return f"{place}: {cause}" if place else str(cause)[0].upper() + str(cause)[1:]
    owner = owner or "The model"
    if detail["type"] == "missing":
        return f"{owner}: the field {field!r} is missing. Add it."
    if detail["type"] == "too_long":
        found, limit = detail["ctx"]["actual_length"], detail["ctx"]["max_length"]
        return f"{owner}: {field} has {found or 'too many'} entries. The limit is {limit}."
    subject = f"{owner}: {field}" if field else owner
    return f"{subject} is {shown(detail['input'])}. {_remedy(detail, path, cause)}"


def _remedy(detail: ErrorDetails, path: list[int | str], cause: object) -> str:
    if path[-2:-1] == ["mix"]:
        return "Give a share from 0 to 1, such as 0.6 for 60%."
    if path and path[-1] in _RANGES and path[-2:-1] != ["service_by_class"]:
        return _RANGES[str(path[-1])]
    if cause is not None:
        return str(cause)
    if detail["type"] == "literal_error":
        choices = detail["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return suggestion(detail["input"], choices, "choices")
    return _KINDS.get(detail["type"], detail["msg"].replace("Input", "It") + ".")


def _owner(kind: str, item: object, position: int | None) -> str:
    if kind == "network":
        return ""
    fields = item if isinstance(item, Mapping) else {}
    if kind == "route" and isinstance(item, tuple | list):
        fields = dict(zip(("from", "to"), item, strict=False))
    if kind == "route" and "to" in fields and (origin := fields.get("from", fields.get("origin"))):
        return f"Route from {shown(origin)} to {shown(fields['to'])}"
    if isinstance(fields.get("name"), str | int):
        return f"{kind.capitalize()} {shown(fields['name'])}"
    return kind.capitalize() if position is None else f"{kind.capitalize()} number {position + 1}"
