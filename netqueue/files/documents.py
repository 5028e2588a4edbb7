"""JSON and YAML, read within the limits on nesting and size."""

import json
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import yaml

from netqueue.errors import ModelError
from netqueue.files.spellings import decimal_comma
from netqueue.model import limits
from netqueue.model.messages import shown

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
# What stands under these keys is a name, even if it looks like a number or a truth value.
_NAME_KEYS = ("name", "from", "to", "job_class", "classes", "routes", "station", "crew")
_WORDS = {"true": True, "false": False, ".inf": float("inf"), ".nan": float("nan")}
_WHOLE = re.compile(r"-?(0|[1-9][0-9]{0,30})")
_FRACTION = re.compile(r"-?[0-9]{0,30}\.[0-9]{1,30}([eE][+-]?[0-9]{1,3})?")


def write_json(document: object) -> bytes:
    return (json.dumps(document, indent=2, ensure_ascii=False) + "\n").encode()


def write_yaml(document: object) -> bytes:
    text = yaml.dump(
        document, Dumper=_DUMPER, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return text.encode()


def read_json(text: str) -> object:
    try:
        document = json.loads(text, object_pairs_hook=_without_twins)
    except json.JSONDecodeError as error:
        raise ModelError(
            f"Line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}. "
            "Look there for a stray or missing comma, bracket or quotation mark."
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except ModelError:
        raise
    except ValueError:
        raise ModelError("It holds a number of thousands of digits. Shorten it.") from None
    _check_extent(document)
    return document


def read_yaml(text: str) -> object:
    """The one document in `text`.

    It is built from the parser's events, so that the limits hold before anything large exists,
    and so that YAML 1.1 does not turn `010` into 8, `1:30` into 90 or the name `no` into false.
    """
    try:
        events = yaml.parse(text, Loader=_LOADER)
        documents = (
            _YamlReader(events).read(next(events), 0, False)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        )
        document = next(documents, None)
        if next(documents, None) is not None:
            raise ModelError("It holds several YAML documents. Keep one model to a file.")
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"Line {mark.line + 1}, column {mark.column + 1}" if mark else "It"
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise ModelError(
            f"{place} is not valid YAML: {cause}. Check the indentation (spaces, not tabs), and "
            "put names with special characters in quotes."
        ) from None
    _check_extent(document)
    return document


class _YamlReader:
    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[object, int]] = {}
        self.values = 0  # with each alias counted at the size of what it repeats

    def read(self, event: Any, depth: int, is_name: bool) -> object:
        line, before = event.start_mark.line + 1, self.values
        if depth > limits.MAX_NESTING:
            raise _too_deep()
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise ModelError(
                    f"Line {line}: the alias {shown(event.anchor)} refers to nothing that is "
                    "complete before it. Define its anchor first."
                )
            value, size = self.anchors[str(event.anchor)]
            self._count(size)
            return value
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise ModelError(f"Line {line}: a model has no YAML tags. Remove {shown(event.tag)}.")
        self._count(1)
        if isinstance(event, yaml.ScalarEvent):
            self._count(len(event.value) // 100)
            value = _scalar(event.value, is_name) if event.implicit[0] else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1, is_name)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def _sequence(self, depth: int, is_name: bool) -> list[object]:
        """In `[1,5, 2,5]` the commas without a space are decimal commas. In `[1,5,2]` none is."""
        items, splits, previous = list[object](), list[str](), None
        for event in self._members():
            splits += [_split_number(previous, event)] * bool(items)
            items.append(self.read(previous := event, depth, is_name))
        in_a_row = any(one and other for one, other in pairwise(splits))
        if any(splits) and not all(splits) and not in_a_row and "." not in str(items[:100]):
            line = previous.start_mark.line + 1 if previous else 0
            raise decimal_comma(f"Line {line}", next(filter(None, splits)))
        return items

    def _mapping(self, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        previous = None
        for event in self._members():
            key, line = self.read(event, depth, True), event.start_mark.line + 1
            if not isinstance(key, str):
                raise ModelError(f"Line {line}: the key {shown(key)} is not a name. Use text.")
            split = _split_number(previous, event)
            value = self.read(previous := next(self.events), depth, key in _NAME_KEYS)
            if split and value is None:
                raise decimal_comma(f"Line {line}", split)
            sources = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(source, dict) for source in sources):
                for source in reversed(sources):
                    merged.update(source)
            elif key in own:
                raise ModelError(f"Line {line}: the field {shown(key)} is given twice. Keep one.")
            else:
                own[key] = value
        return merged | own

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _count(self, values: int) -> None:
        self.values += values
        if self.values > limits.MAX_VALUES:
            raise _too_many()


def _split_number(one: Any, other: Any) -> str:
    """The number, such as 1,5, that YAML has cut into these two values; or else nothing."""
    if not (isinstance(one, yaml.ScalarEvent) and isinstance(other, yaml.ScalarEvent)):
        return ""
    end, start = one.end_mark, other.start_mark
    touch = end and start and (end.line, end.column + 1) == (start.line, start.column)
    text = f"{one.value},{other.value}"
    return text if touch and re.fullmatch(r"-?\d+,\d+( ?%)?", text) else ""


def _scalar(text: str, is_name: bool) -> object:
    """Other spellings of numbers stay text, which the model reads as decimal or refuses."""
    if text in ("", "~", "null", "Null", "NULL"):
        return None
    if is_name:
        return text
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _FRACTION.fullmatch(text) else _WORDS.get(text.lower(), text)


def _without_twins(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for key, value in pairs:
        if key in fields:
            owner = f" in {shown(fields['name'])}" if "name" in fields else ""
            raise ModelError(f"The field {shown(key)} is given twice{owner}. Keep one.")
        fields[key] = value
    return fields


def _check_extent(document: object) -> None:
    level, values = [document], 0
    for _ in range(limits.MAX_NESTING + 1):
        holders = [item for item in level if isinstance(item, dict | list)]
        if (values := values + sum(map(len, holders))) > limits.MAX_VALUES:
            raise _too_many()
        level = [item for h in holders for item in (h.values() if isinstance(h, dict) else h)]
    if level:
        raise _too_deep()


def _too_deep() -> ModelError:
    return ModelError(
        f"Its nesting is deeper than the limit of {limits.MAX_NESTING} levels, "
        "which no model needs. Check that it is the right file."
    )


def _too_many() -> ModelError:
    return ModelError(
        f"It holds more than the limit of {limits.MAX_VALUES:,} values, counting what aliases "
        "repeat. Use fewer samples or aliases."
    )
