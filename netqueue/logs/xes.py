"""The events of an XES file (IEEE 1849) as a table, with the headers that pm4py gives them."""

from collections import Counter
from collections.abc import Iterator
from sys import intern
from xml.parsers import expat

from netqueue.errors import ModelError
from netqueue.model import limits

_CASE, _LIFECYCLE = "case:concept:name", "lifecycle:transition"
_DEEPEST = 100


class _Reader:
    """Takes the attributes of traces and events, but not those nested within them."""

    def __init__(self) -> None:
        self.keys = dict.fromkeys((_CASE, "concept:name", _LIFECYCLE))
        self.events: list[tuple[dict[str, str], dict[str, str]]] = []  # each with its trace
        self._path: list[str] = []
        self._trace: dict[str, str] = {}
        self._names: Counter[str] = Counter()

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        tag, path = tag.rpartition(":")[2], self._path
        if (not path and tag != "log") or len(path) > _DEEPEST:
            raise ModelError(
                f"The file is XML with the element <{tag[:40]}>, but not an XES log. "
                "Export it as XES or CSV."
            )
        key, value = attributes.get("key"), attributes.get("value", "")
        if path == ["log", "trace", "event"] and key:
            self._put(self.events[-1][0], key, value)
        elif path == ["log", "trace"]:
            if tag == "event":
                self.events.append(({_LIFECYCLE: "complete"}, self._trace))
            elif key:
                self._put(self._trace, f"case:{key}", value)
        elif path == ["log"] and tag == "trace":
            self._trace = {}
        path.append(tag)

    def close(self, _: str) -> None:
        if self._path == ["log", "trace"]:
            name = self._trace.get(_CASE) or "trace"
            self._names[name] += 1  # each trace is a job, whatever it is called
            self._trace[_CASE] = f"{name} #{self._names[name]}"
        self._path.pop()

    def _put(self, owner: dict[str, str], key: str, value: str) -> None:
        if key in self.keys or len(self.keys) < limits.MAX_TABLE_COLUMNS:
            self.keys[key] = None
            owner[intern(key)] = intern(value)


def _refuse_doctype(*_: object) -> None:
    raise ModelError(
        "The XES file has a DOCTYPE, which can define XML entities. These are never expanded: "
        "remove it, or export the log again."
    )


def read_xes(data: bytes) -> tuple[list[str], Iterator[list[str]]]:
    """The header, and a row for each event."""
    reader, parser = _Reader(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = reader.open, reader.close
    parser.StartDoctypeDeclHandler = _refuse_doctype
    try:
        parser.Parse(data, True)
    except ModelError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise ModelError(
            f"The XES file is not well-formed XML ({error}). Export it again, in UTF-8."
        ) from None
    if not reader.events:
        raise ModelError("The XES file has no trace with events. Check that it is the right file.")
    header = list(reader.keys)
    return header, (
        [trace.get(key) or event.get(key, "") for key in header] for event, trace in reader.events
    )
