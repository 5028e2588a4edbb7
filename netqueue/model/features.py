"""The features that a network can use, so that a method can say which of them it supports.

To add one, write a function that yields a clause for each place that uses it, name in its
decorator the fields that bring it about, and add it to the engines that support it in
`decomposition/methods.py`. All others then refuse it. A test fails for a field of the model, or a
value of a `Literal` field, that stands neither with a feature nor in `BASIC_FIELDS`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import networkx as nx

from netqueue.model.network import Network
from netqueue.model.times import Time

Uses = Callable[[Network], Iterator[str]]

# What every method honours, or what cannot change an answer.
BASIC_FIELDS = """
    Network.format Network.format=1 Network.stations Station.name Station.service
    Station.discipline Station.discipline=fcfs Source.name Source.to Source.interarrival
    Time.mean Time.scv Time.distribution Time.distribution=exponential Time.distribution=erlang
    Time.distribution=phase_type Time.initial Time.generator
    Network.time_unit Network.time_unit=seconds Network.time_unit=minutes Network.time_unit=hours
    Network.time_unit=days Network.warnings
"""
# The kinds of time that are phase-type distributions. None stands for a two-moment fit.
PHASE_TYPE_KINDS = (None, "exponential", "erlang", "phase_type")


@dataclass(frozen=True, eq=False, repr=False)
class Feature:
    """Something that not every network has.

    `name` is a plural for messages. `fields` are the model's fields that it accounts for, each as
    `Class.field` or `Class.field=value`. `remedy` says how to do without it, if users often can.
    """

    name: str
    fields: tuple[str, ...]
    uses: Uses
    remedy: str = ""

    def first_use(self, network: Network) -> str | None:
        """A clause that names a station with this feature, or None if the network has none."""
        known = network._first_uses
        if self.name not in known:
            known[self.name] = next(self.uses(network), None)
        return known[self.name]

    def __repr__(self) -> str:
        return f"<{self.name}>"


# In the order of this file. A refusal names the first that applies, so the special come first.
FEATURES: list[Feature] = []


def features_of(network: Network) -> dict[Feature, str]:
    """The features that the network uses, each with a clause that says where."""
    return {feature: use for feature in FEATURES if (use := feature.first_use(network))}


def _feature(name: str, fields: str = "", remedy: str = "") -> Callable[[Uses], Feature]:
    def register(uses: Uses) -> Feature:
        FEATURES.append(Feature(name, tuple(fields.split()), uses, remedy))
        return FEATURES[-1]

    return register


# Closed loops, crews and shops


@_feature("closed loops", "Source.population Product.population")
def POPULATIONS(network: Network) -> Iterator[str]:
    for source in network._all_sources:
        if source.population:
            yield f"station {source.to!r} starts the loop of the population {source.name!r}"


@_feature("shared crews", "Network.crews Crew.name Crew.size Breakdowns.crew Setups.crew")
def CREWS(network: Network) -> Iterator[str]:
    for station in network.stations if network.crews else ():
        for crew in sorted(station._crews):
            yield f"station {station.name!r} calls the crew {crew!r}"


@_feature("batch stations", "Station.batch Batch.size Batch.minimum")
def BATCHES(network: Network) -> Iterator[str]:
    for station in network.stations:
        if station.batch is not None:
            yield f"station {station.name!r} has batches of {station.batch.size}"


@_feature(
    "products with steps",
    "Network.products Product.name Product.interarrival Product.steps Step.station Step.service",
)
def PRODUCTS(network: Network) -> Iterator[str]:
    for product in network.products:
        yield f"station {product.steps[0].station!r} is the first step of product {product.name!r}"


@_feature("pure delays", "Station.servers=unlimited")
def DELAYS(network: Network) -> Iterator[str]:
    return (f"station {s.name!r} has unlimited servers" for s in network.stations if s._is_delay)


# Classes


@_feature("mixes of classes", "Station.mix")
def MIXES(network: Network) -> Iterator[str]:
    return (f"station {s.name!r} makes a mix of classes" for s in network.stations if s.mix)


@_feature("jobs of no class beside classes")
def UNCLASSED_JOBS(network: Network) -> Iterator[str]:
    for name in network._visited.get(None, ()) if network._class_names else ():
        yield f"station {name!r} works on jobs of no class"


@_feature("priority classes", "Station.discipline=preemptive Station.discipline=nonpreemptive")
def PRIORITIES(network: Network) -> Iterator[str]:
    for station in network.stations if len(network._visited) > 1 else ():
        if station.discipline != "fcfs":
            yield f"station {station.name!r} has the discipline {station.discipline!r}"


@_feature("several classes")
def SEVERAL_CLASSES(network: Network) -> Iterator[str]:
    if len(names := network._class_names) > 1:
        yield f"the classes are {', '.join(map(repr, names[:10]))}"


@_feature(
    "named classes", "Network.classes Station.service_by_class Route.job_class Source.job_class"
)
def NAMED_CLASSES(network: Network) -> Iterator[str]:
    for name in network.classes:
        yield f"the network has the class {name!r}"


# Stations


@_feature("assembly stations", "Station.assembly")
def ASSEMBLY(network: Network) -> Iterator[str]:
    return (f"station {s.name!r} assembles parts" for s in network.stations if s.assembly)


@_feature("parallel servers", "Station.servers")
def PARALLEL_SERVERS(network: Network) -> Iterator[str]:
    for station in network.stations:
        if station.servers not in (1, "unlimited"):
            yield f"station {station.name!r} has {station.servers} servers"


@_feature("failures by the calendar", "Breakdowns.clock=calendar")
def CALENDAR_FAILURES(network: Network) -> Iterator[str]:
    for station in network.stations:
        if station.breakdowns and station._modes_by("calendar"):
            yield f"station {station.name!r} fails by the calendar"


@_feature(
    "breakdowns",
    """Station.breakdowns Breakdowns.mttf Breakdowns.mttr Breakdowns.repair_scv Breakdowns.name
    Breakdowns.clock Breakdowns.clock=work""",
)
def BREAKDOWNS(network: Network) -> Iterator[str]:
    return (f"station {s.name!r} has breakdowns" for s in network.stations if s.breakdowns)


@_feature("setups", "Station.setups Setups.time Setups.every")
def SETUPS(network: Network) -> Iterator[str]:
    return (f"station {s.name!r} has setups" for s in network.stations if s.setups)


@_feature("stations with rework", "Station.rework")
def REWORK(network: Network) -> Iterator[str]:
    return (
        f"station {s.name!r} has a rework of {s.rework:g}" for s in network.stations if s.rework
    )


@_feature("stations with scrap", "Station.scrap")
def SCRAP(network: Network) -> Iterator[str]:
    return (f"station {s.name!r} has a scrap of {s.scrap:g}" for s in network.stations if s.scrap)


@_feature(
    "times that are not phase-type",
    """Time.distribution=constant Time.distribution=uniform Time.distribution=triangular
    Time.distribution=gamma Time.distribution=lognormal Time.distribution=weibull
    Time.distribution=normal Time.distribution=samples Time.low Time.mode Time.high Time.samples""",
)
def GENERAL_TIMES(network: Network) -> Iterator[str]:
    for owner, name, time in _times(network):
        if time is not None and time.distribution not in PHASE_TYPE_KINDS:
            yield f"{owner} {name!r} has a time with the distribution {time.distribution!r}"


def _times(network: Network) -> Iterator[tuple[str, str, Time | None]]:
    """Each service and interarrival time in force, after the kind and the name of its owner."""
    for station in network.stations:
        by_class = station.service_by_class or {}
        for job_class in network._visitors[station.name]:
            yield "station", station.name, by_class.get(job_class or "", station.service)
    for product in network.products:
        for step in product.steps:
            yield "station", step.station, step.service
    for source in network._all_sources:
        yield "source", source.name, source.interarrival


# Where jobs come from


@_feature(
    "Markovian arrival processes",
    "Source.process Product.process ArrivalProcess.d0 ArrivalProcess.d1",
)
def MARKOVIAN_ARRIVALS(network: Network) -> Iterator[str]:
    for source in network._all_sources:
        if source.process is not None:
            yield f"station {source.to!r} is fed by the Markovian process {source.name!r}"


@_feature("arrivals from outside", "Network.sources")
def SOURCES(network: Network) -> Iterator[str]:
    for source in network._all_sources:
        if source.population is None:
            yield f"station {source.to!r} is fed by source {source.name!r}"


@_feature("never-starved stations")
def NEVER_STARVED(network: Network) -> Iterator[str]:
    return (f"station {name!r} is never starved" for name in network._topology.never_starved)


# Buffers


@_feature("finite buffers", "Station.buffer Route.buffer", "make every buffer unlimited")
def FINITE_BUFFERS(network: Network) -> Iterator[str]:
    for name, capacity in _buffers(network):
        if capacity is not None:
            yield f"station {name!r} has a buffer of {capacity}"


@_feature("unlimited buffers")
def UNLIMITED_BUFFERS(network: Network) -> Iterator[str]:
    for name, capacity in _buffers(network):
        if capacity is None:
            yield f"the buffer of station {name!r} is unlimited"


def _buffers(network: Network) -> Iterator[tuple[str, int | None]]:
    """The station and the capacity of each buffer that jobs can enter."""
    topology = network._topology
    for station in network.stations:
        if station.assembly:
            for route in topology.entering[station.name]:
                yield station.name, network.capacity(route)
        elif not (station._is_delay or network.is_never_starved(station.name)):
            yield station.name, station.buffer


@_feature("lost arrivals")
def LOSS(network: Network) -> Iterator[str]:
    for source in network._all_sources:
        if source.population is None and network.station(source.to).buffer is not None:
            yield f"station {source.to!r} loses the jobs of source {source.name!r} when it is full"


# Routes


@_feature("loops")
def LOOPS(network: Network) -> Iterator[str]:
    if network._topology.looped:
        yield f"jobs can come back to station {nx.find_cycle(network._topology.graph)[0][0]!r}"


@_feature("splits", "Route.probability")
def SPLITS(network: Network) -> Iterator[str]:
    """Scrap or an exit ahead of a route is a split too: only a share of the jobs takes it."""
    for station in network.stations:
        onward = network._topology.leaving[station.name]
        if onward and (
            station.scrap or any(r.probability < 1 or r.to != onward[0].to for r in onward)
        ):
            yield f"not every job of station {station.name!r} goes on to {onward[0].to!r}"


@_feature("merges")
def MERGES(network: Network) -> Iterator[str]:
    topology = network._topology
    for station in network.stations:
        flows = topology.graph.in_degree(station.name) + len(topology.arriving[station.name])
        if flows > 1 and not station.assembly:
            yield f"flows merge at station {station.name!r}, which does not assemble"


@_feature("routes", "Network.routes Route.origin Route.to")
def ROUTES(network: Network) -> Iterator[str]:
    return (f"station {r.origin!r} has a route to {r.to!r}" for r in network.routes)
