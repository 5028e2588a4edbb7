"""The table of methods: the engines of each, and the features that each engine supports.

A network with any other feature is refused, so a new feature is never silently ignored. To add a
method, give its package a `METHOD` (see `protocol.py`) and add a row to `ENGINES`.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

from netqueue.decomposition.protocol import Method, Options
from netqueue.errors import ModelError
from netqueue.model import Network
from netqueue.model import features as f
from netqueue.model.features import FEATURES, Feature, features_of


@dataclass(frozen=True)
class Engine:
    """A row of the table. `home` is where its `Method` stands, imported only when needed.

    It takes only networks that have every feature in `needs`.
    """

    method: str
    home: str
    features: Set[Feature]
    needs: Set[Feature] = frozenset()

    def supports(self, network: Network) -> bool:
        """Whether the network has no feature besides this engine's, and all that it needs."""
        for feature in self.needs:
            if not feature.first_use(network):
                return False
        for feature in self._lacking:  # noqa: SIM110
            if feature.first_use(network):
                return False
        return True

    @cached_property
    def _lacking(self) -> list[Feature]:
        """The features that it does not support."""
        return [feature for feature in FEATURES if feature not in self.features]

    @cached_property
    def entry_points(self) -> Method:
        """The engine's `Method`, which is imported when it is first needed."""
        package, _, name = self.home.rpartition(".")
        found: Method = getattr(import_module(f"netqueue.decomposition.{package}"), name)
        return found

    def reason_to_refuse(self, network: Network, options: Options) -> str | None:
        """Which of the engine's own limits a network with supported features is past, if any."""
        check = self.entry_points.reason_to_refuse
        return check(network, options) if check else None


# All that enters an engine only through the distribution of a station's effective process time.
_PROCESS_TIMES = {f.GENERAL_TIMES, f.BREAKDOWNS, f.CALENDAR_FAILURES, f.SETUPS, f.REWORK}
_PROCESS_TIMES |= {f.CREWS}  # `solve` lengthens the stops by their waits: see `crews`
_ARRIVALS = {f.SOURCES, f.MARKOVIAN_ARRIVALS}
_ANY_LAYOUT = {f.ROUTES, f.SPLITS, f.MERGES, f.LOOPS, f.SCRAP, f.PARALLEL_SERVERS, f.NEVER_STARVED}
_CLASSES = {f.NAMED_CLASSES, f.SEVERAL_CLASSES}
_BLOCKING = {f.FINITE_BUFFERS, f.LOSS, f.ASSEMBLY, f.NAMED_CLASSES} | _ANY_LAYOUT | _ARRIVALS
_OPEN = {f.UNLIMITED_BUFFERS} | _ANY_LAYOUT | _ARRIVALS | _PROCESS_TIMES
# What `class_aggregation` takes out of a network, before a one-class engine solves it.
_AGGREGATED = _CLASSES | {f.PRIORITIES, f.MIXES, f.UNCLASSED_JOBS, f.PRODUCTS, f.DELAYS}
_TREES = {f.ROUTES, f.ASSEMBLY, f.FINITE_BUFFERS, f.NEVER_STARVED, f.PARALLEL_SERVERS, f.SCRAP}
_FLOWS = (_BLOCKING | _OPEN) - {f.MERGES, f.LOOPS, f.MARKOVIAN_ARRIVALS}
_ONE_SERVER = {f.UNLIMITED_BUFFERS, f.MERGES, f.SCRAP, f.PRIORITIES} | _ARRIVALS | _CLASSES
_EVENT_GRAPHS = (_BLOCKING | {f.UNLIMITED_BUFFERS, f.GENERAL_TIMES, f.SETUPS, f.DELAYS}) - {
    f.SPLITS,
    f.LOOPS,
    f.SCRAP,
    f.MARKOVIAN_ARRIVALS,
}
_CLOSED = (_OPEN | _CLASSES | {f.POPULATIONS, f.PRODUCTS, f.DELAYS, f.UNCLASSED_JOBS}) - {
    f.NEVER_STARVED,
    f.MARKOVIAN_ARRIVALS,
}
_RING = {f.POPULATIONS, f.FINITE_BUFFERS, f.UNLIMITED_BUFFERS, f.PARALLEL_SERVERS, f.DELAYS}
_RING |= {f.ROUTES, f.PRODUCTS, f.NAMED_CLASSES, f.SCRAP}
_SHOPS = {f.PRIORITIES, f.PRODUCTS, f.DELAYS, f.BATCHES, f.MIXES, f.UNCLASSED_JOBS}

# A method uses its first engine that supports the network. A refusal suggests the first that does.
ENGINES = (
    Engine("queues", "single_class.METHOD", _OPEN | {f.NAMED_CLASSES}),
    Engine("queues", "multi_class.METHOD", _OPEN | _CLASSES | {f.PRIORITIES}),
    Engine("queues", "shops.METHOD", _OPEN | _CLASSES | _SHOPS),
    Engine("windows", "finite_buffer.windows.METHOD", _BLOCKING | _OPEN),
    Engine("windows", "class_aggregation.WINDOWS", _BLOCKING | _OPEN | _AGGREGATED),
    Engine("fluid", "fluid.METHOD", _FLOWS),
    Engine("fluid", "class_aggregation.FLUID", _FLOWS | _AGGREGATED),
    # The Poisson streams of several classes merge, but are one stream in the aggregate network.
    Engine(
        "fluid", "class_aggregation.FLUID", _FLOWS | _AGGREGATED | {f.MERGES}, {f.SEVERAL_CLASSES}
    ),
    Engine("exact", "finite_buffer.exact.METHOD", _BLOCKING),
    Engine("two_moment", "two_moment.METHOD", _TREES | _PROCESS_TIMES),
    Engine("two_moment", "two_moment.VACATIONS", _ONE_SERVER | _PROCESS_TIMES),
    Engine("qna", "qna.METHOD", _OPEN | _CLASSES | {f.DELAYS}),
    Engine("closed", "closed.METHOD", _CLOSED, needs={f.POPULATIONS}),
    Engine("pallet_loop", "pallet_loop.METHOD", _RING | _PROCESS_TIMES, needs={f.POPULATIONS}),
    Engine("exact", "pallet_loop.EXACT", _RING, needs={f.POPULATIONS}),
    Engine("deterministic", "deterministic.METHOD", _EVENT_GRAPHS),
)
METHODS = tuple(dict.fromkeys(engine.method for engine in ENGINES))


def supports(method: str, network: Network) -> bool:
    """Whether an engine of `method` supports every feature of the network."""
    return any(engine.method == method and engine.supports(network) for engine in ENGINES)


def is_aggregated(network: Network) -> bool:
    """Whether the methods for finite buffers solve the network through its aggregate network."""
    return any(feature.first_use(network) for feature in _AGGREGATED - {f.NAMED_CLASSES})


def engine_for(method: str, network: Network, options: Options, fits: bool = False) -> Method:
    """The engine of `method` for this network, or a `ModelError` that says what to use instead.

    With `fits`, the network is known to be within the engine's own limits.
    """
    for engine in ENGINES:
        if engine.method == method and engine.supports(network):
            if not fits and (reason := engine.reason_to_refuse(network, options)):
                raise ModelError(f"{reason} {_alternative(method, network, options)}")
            return engine.entry_points
    used = features_of(network)
    engines = [engine for engine in ENGINES if engine.needs <= used.keys()]
    own = [engine for engine in engines if engine.method == method]
    is_solvable = any(used.keys() <= engine.features for engine in engines)
    if is_solvable and not own:
        needs = next(engine.needs for engine in ENGINES if engine.method == method)
        missing = " and ".join(feature.name for feature in needs if feature not in used)
        raise ModelError(
            f"The model has no {missing}, but method {method!r} supports only models that do. "
            f"{_alternative(method, network, options)}"
        )
    nearest = min(own or engines, key=lambda engine: len(used.keys() - engine.features))
    unsupported = [feature for feature in used if feature not in nearest.features]
    if is_solvable:
        conflict = _conflict(unsupported, used, own)
        remedy = _alternative(method, network, options)
        raise ModelError(
            f"{_refusal(conflict, used, f'method {method!r} does not support')} {remedy}"
        )
    conflict = _conflict(unsupported, used, engines)
    remedies = "".join(f", or {feature.remedy}" for feature in conflict if feature.remedy)
    refusal = _refusal(conflict, used, "no analytical method supports")
    raise ModelError(f"{refusal} Use simulate(){remedies}.")


def _conflict(
    suspects: list[Feature], used: Mapping[Feature, str], engines: list[Engine]
) -> list[Feature]:
    """Some used features that none of `engines` supports together, with none of them to spare.

    It keeps the `suspects` where it can, and else the features that come first in `FEATURES`.
    """
    conflict = list(dict.fromkeys([*suspects, *used]))
    for feature in conflict[::-1]:
        rest = {*conflict} - {feature}
        if not any(rest <= engine.features for engine in engines):
            conflict.remove(feature)
    return conflict


def _refusal(conflict: list[Feature], used: Mapping[Feature, str], verdict: str) -> str:
    """A sentence on where the network uses the `conflict`, with the `verdict` on it."""
    where = " and ".join(used[feature] for feature in conflict)
    what = " together with ".join(feature.name for feature in conflict)
    return f"{where[0].upper()}{where[1:]}, but {verdict} {what}."


def _alternative(refused: str, network: Network, options: Options) -> str:
    """A sentence that names another method that takes the network, or else the simulator."""
    for engine in ENGINES:
        applies = engine.method != refused and engine.supports(network)
        if applies and not engine.reason_to_refuse(network, options):
            return f"Use method {engine.method!r}, or 'auto' for the best that applies."
    return "Use simulate()."
