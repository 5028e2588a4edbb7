"""Lists the public interface, for the reference and for the test that pins it."""

import dataclasses
import inspect
from functools import cached_property

import typer

import netqueue as nq
from netqueue.cli import build_app
from netqueue.logs.agreement import Performance
from netqueue.logs.estimates import StationEstimate, TimeEstimate
from netqueue.logs.fit import LogFit
from netqueue.logs.flows import RouteEstimate
from netqueue.logs.products import ProductEstimate
from netqueue.model.products import Step
from netqueue.model.routes import ArrivalProcess
from netqueue.model.stations import Batch, Breakdowns, Setups
from netqueue.results import BufferResult, ClassResult, CrewResult, StationResult, StepResult
from netqueue.results.result import ClassTotals
from netqueue.studies.allocation import Allocation
from netqueue.studies.comparison import Comparison
from netqueue.studies.population_curve import PopulationCurve
from netqueue.studies.ranking import Improvement, Ranking
from netqueue.studies.sweeps import Sweep
from netqueue.systems.stock import StockResult
from tests.package.exports import exports

EXPORTED = {name: getattr(nq, name) for name in nq.__all__}
RETURNED = {
    kind.__name__: kind
    for kinds in (
        (StationResult, BufferResult, ClassResult, ClassTotals, StepResult, CrewResult),
        (Comparison, Ranking, Improvement, Allocation, PopulationCurve, Sweep, StockResult),
        (LogFit, StationEstimate, TimeEstimate, RouteEstimate, ProductEstimate, Performance),
        (Breakdowns, Setups, Batch, Step, ArrivalProcess),
    )
    for kind in kinds
}


def fields_of(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.name[0] != "_"]
    return list(getattr(kind, "model_fields", ()))


def members_of(kind):
    """The methods and properties that netqueue itself defines, by name."""
    return {
        name: getattr(kind, name)
        for base in kind.__mro__
        if base.__module__.startswith("netqueue")
        for name, member in vars(base).items()
        if not name.startswith(("_", "model_"))
        and (inspect.isroutine(member) or isinstance(member, property | cached_property))
    }


def parameters_of(function):
    parameters = inspect.signature(function).parameters.values()
    return [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]


def signature_of(member):
    """Without annotations. A property has none."""
    return str(inspect.Signature(parameters_of(member))) if callable(member) else ""


def commands():
    return typer.main.get_command(build_app()).commands


def _promises_of(name, member):
    if not callable(member):
        yield name
        return
    parameters = parameters_of(member)
    options = [p for p in parameters if p.kind is p.KEYWORD_ONLY and p.default is not p.empty]
    yield f"{name}{inspect.Signature([p for p in parameters if p not in options])}"
    yield from (f"{name}: {option}" for option in options)


def promises():
    """One line for each thing that users may rely on. A compatible change only adds lines."""
    for name, item in (EXPORTED | RETURNED).items():
        if not inspect.isclass(item):
            yield from _promises_of(name, item)
        elif issubclass(item, Exception):
            yield from (f"{name} is {base.__name__}" for base in item.__mro__[1:-2])
        else:
            if positional := getattr(item, "_positional", ()):
                yield f"{name}({', '.join(positional)})"
            yield from (f"{name}: {shorthand}" for shorthand in getattr(item, "_shorthands", ()))
            yield from (f"{name}.{field}" for field in fields_of(item))
            for attribute, member in members_of(item).items():
                yield from _promises_of(f"{name}.{attribute}", member)
    for option in typer.main.get_command(build_app()).params:
        yield from (f"netqueue {flag}" for flag in option.opts)
    for name, command in commands().items():
        for option in command.params:
            yield from (f"netqueue {name} {flag}" for flag in option.opts + option.secondary_opts)
    yield from exports()
