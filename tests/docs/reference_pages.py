"""Writes the reference pages that follow from the code: python -m tests.docs.reference_pages"""

import inspect
import textwrap
from pathlib import Path

import netqueue as nq
from tests.package.interface import (
    EXPORTED,
    RETURNED,
    commands,
    fields_of,
    members_of,
    signature_of,
)

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
NOTE = "<!-- Written by: python -m tests.docs.reference_pages -->"
PARTS = (
    "Station",
    "Route",
    "Source",
    "Product",
    "Step",
    "Crew",
    "Time",
    "Breakdowns",
    "Setups",
    "Batch",
    "ArrivalProcess",
)
TYPES = {"string": "text", "integer": "whole number", "boolean": "true or false"}

FIELDS_INTRODUCTION = """\
The fields of format 1, in JSON and YAML files and as keyword arguments in Python.
[Building a model](../guides/building.md) explains what they mean together, and
[station tables](../guides/tables.md) gives the matching columns.

A time's fields may also stand directly in a station or a step, for its `service`, or in a source or
a product, for its `interarrival`. A route may be the list `[from, to]` or
`[from, to, probability]`. A step may be a station's name, `[station, time]` or
`[station, mean, scv]`, and a batch may be its size.

These tables come from the JSON Schema, with which an editor can complete and check a model file:

```python
import json
from pathlib import Path

import netqueue as nq

Path("netqueue.schema.json").write_text(json.dumps(nq.Network.json_schema(), indent=2))
```"""

COMMANDS_INTRODUCTION = """\
`netqueue COMMAND --help` prints the options below, and `python -m netqueue` is the same program.
A model may be YAML, JSON or a [station table](../guides/tables.md).

Results go to standard output, and warnings and errors to standard error. The exit status is 0 on
success, 1 for a wrong model or value, an overload or a file that cannot be read or written, and 2
for a command line that cannot be parsed. A file is written whole or not at all.
`netqueue --version` prints the version."""

API_INTRODUCTION = """\
Every name below is reached as `nq.name` after `import netqueue as nq`. These names, their
arguments and the attributes listed here keep working in later releases, as do `nq.__version__`, the
commands' flags, and the keys and columns of exported results. Every release reads the model files
of earlier ones.

Submodules are private, as is whatever starts with an underscore or is inherited from pydantic, and
so are the constructors of `Result` and the other returned objects. The wording of messages and
printed tables may change, and so may the figures of an approximation as it improves.

[Model fields](fields.md) and [result figures](results.md) define the attributes of models and
results."""

API_SECTIONS = {
    "Models": "Network Station Route Source Product Crew Time load save fit_log",
    "Solving and simulating": "solve simulate compare Result",
    "Studies": "rank_improvements optimize_buffers optimize_servers optimize_population "
    "sweep report",
    "Plots": "plot plot_buffer plot_convergence plot_lead_times",
    "Single systems": "mean_wait slotted_delays stock_point",
    "Errors": "NetqueueError ModelError UnstableError DeadlockError ConvergenceError",
}


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def kind_of(field):
    if "anyOf" in field:
        return kind_of(field["anyOf"][0])
    if "oneOf" in field:
        return " or ".join(map(kind_of, field["oneOf"]))
    if "$ref" in field:
        name = field["$ref"].split("/")[-1]
        return f"[{name}](#{name.lower()})"
    if choices := field.get("enum", [field["const"]] if "const" in field else None):
        return ", ".join(f"`{choice}`" for choice in choices)
    if field["type"] == "array":
        return f"list of {kind_of(field['items'])}"
    if field["type"] == "object":
        return f"{kind_of(field['additionalProperties'])} by name"
    bounds = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
    limits = [f"{sign} {field[key]:g}" for key, sign in bounds.items() if key in field]
    return " ".join([TYPES.get(field["type"], field["type"]), ", ".join(limits)]).strip()


def default_of(name, part):
    if name in part.get("required", ()):
        return "required"
    default = part["properties"][name].get("default")
    return "" if default in (None, []) else f"`{str(default).lower()}`"


def fields_page():
    schema = nq.Network.json_schema()
    sections = ["# Model fields", NOTE, FIELDS_INTRODUCTION]
    for title, part in {"Network": schema, **{n: schema["$defs"][n] for n in PARTS}}.items():
        rows = [
            [f"`{name}`", kind_of(field), default_of(name, part), field["description"]]
            for name, field in part["properties"].items()
            if "description" in field
        ]
        header = ["Field", "Value", "Default", "Meaning"]
        sections += [f"## {title}", part["description"], table(header, rows)]
    return "\n\n".join(sections) + "\n"


def option_row(option):
    is_argument = option.param_type_name == "argument"
    names = (
        [option.metavar or option.name.upper()]
        if is_argument
        else option.opts + option.secondary_opts
    )
    plain = isinstance(option.default, str | int | float) and not isinstance(option.default, bool)
    default = "required" if option.required else f"`{option.default}`" if plain else ""
    return [", ".join(f"`{name}`" for name in names), default, option.help or ""]


def commands_page():
    sections = ["# Command line", NOTE, COMMANDS_INTRODUCTION]
    for name, command in commands().items():
        options = table(["Argument", "Default", "Meaning"], map(option_row, command.params))
        sections += [f"## netqueue {name}", inspect.cleandoc(command.help), options]
    return "\n\n".join(sections) + "\n"


def api_entry(name, item):
    yield f"### {name}"
    if not inspect.isclass(item):
        call = textwrap.fill(name + signature_of(item), 80, subsequent_indent="    ")
        yield from (f"```\n{call}\n```", inspect.getdoc(item))
        if (kind := inspect.signature(item).return_annotation) in (nq.Result, *RETURNED.values()):
            yield f"Returns: [{kind.__name__}](#{kind.__name__.lower()})."
        return
    yield inspect.getdoc(item)
    if issubclass(item, Exception):
        yield f"Derives from {', '.join(f'`{base.__name__}`' for base in item.__bases__)}."
    if fields := fields_of(item):
        yield textwrap.fill(f"Attributes: {', '.join(f'`{field}`' for field in fields)}.", 100)
    rows = [
        [f"`{attribute}{signature_of(member)}`", " ".join(inspect.getdoc(member).split())]
        for attribute, member in members_of(item).items()
    ]
    if rows:
        yield table(["Method or property", "Meaning"], rows)


def api_page():
    groups = {title: names.split() for title, names in API_SECTIONS.items()}
    assert sorted(name for names in groups.values() for name in names) == sorted(EXPORTED)
    groups["Objects that are returned, not built"] = list(RETURNED)
    sections = ["# Python interface", NOTE, API_INTRODUCTION]
    for title, names in groups.items():
        sections.append(f"## {title}")
        for name in names:
            sections += api_entry(name, (EXPORTED | RETURNED)[name])
    return "\n\n".join(sections) + "\n"


PAGES = {"fields.md": fields_page, "api.md": api_page, "command_line.md": commands_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (FOLDER / name).write_text(page(), encoding="utf-8")
