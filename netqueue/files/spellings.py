"""Percentages and decimal commas in a model typed as YAML or JSON."""

import re

from netqueue.errors import ModelError
from netqueue.model.messages import shown

_SHARES = {"scrap", "rework", "probability", "cv", "scv", "repair_scv", "mix", "initial"}
_NAMES = {"name", "from", "to", "job_class", "classes", "station", "crew", "$schema"}
_PERCENTAGE = re.compile(r"(\d{1,30}(?:\.\d{0,30})?|\.\d{1,30}) ?%")
_COMMA = re.compile(r"-?\d{1,30},\d{1,30}( ?%)?")


def with_plain_numbers(value: object, key: str = "", owner: str = "") -> object:
    """A document in which each share such as "5%" is a fraction. A decimal comma is refused."""
    if isinstance(value, dict):
        owner = f" of {shown(value['name'])}" if "name" in value else owner
        return {
            k: with_plain_numbers(v, "mix" if key == "mix" else k, owner) for k, v in value.items()
        }
    if isinstance(value, list) and key in ("routes", "steps"):
        return [_short_form(item, key, owner) for item in value]
    if isinstance(value, list):
        return [with_plain_numbers(item, key, owner) for item in value]
    if not isinstance(value, str) or key in _NAMES:
        return value
    if _COMMA.fullmatch(value):
        raise decimal_comma(f"The {key}{owner}", value)
    if key in _SHARES and (match := _PERCENTAGE.fullmatch(value)):
        return float(f"{float(match[1]) / 100:.15g}")
    return value


def _short_form(item: object, key: str, owner: str) -> object:
    """A route may be [from, to, probability], and a step a name or [station, mean, scv]."""
    if not isinstance(item, list):
        return with_plain_numbers(item, "name", owner)
    keys = ("from", "to", "probability") if key == "routes" else ("station", "mean", "scv")
    return [with_plain_numbers(v, k, owner) for v, k in zip(item, keys, strict=False)] + item[3:]


def decimal_comma(place: str, text: str) -> ModelError:
    number = text.replace(",", ".")
    thousands = f", or {text.replace(',', '')} if that is meant" * bool(re.search(r",\d{3}$", text))
    return ModelError(f"{place} has the decimal comma {shown(text)}. Write {number}{thousands}.")
