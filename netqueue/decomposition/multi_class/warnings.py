"""Warnings for models in the regions where the method was measured to be inaccurate."""

from collections.abc import Callable, Container, Mapping

from netqueue.decomposition.multi_class.plan import MultiClassPlan
from netqueue.decomposition.warnings import CONSTANT_STREAMS, RARE_WAIT, Inaccuracy, worded
from netqueue.nodes.multi_class.inputs import MultiClassSolution, MultiClassStation

# All tuned, against simulation.
_UNLIKE = 4  # the ratio of two classes' mean times from which their departures are far from linear
_VERY_UNLIKE = 20  # the same ratio from which the multi-server correction fails
_NEARLY_CONSTANT = 0.2  # an SCV
_UNEVEN_RETURNS = 0.15  # the difference between two classes' chances to come back


def accuracy_warnings(
    plan: MultiClassPlan,
    solutions: Mapping[int, MultiClassSolution],
    unsettled: str | None,
    rescaled: Container[str],
) -> tuple[str, ...]:
    """The warnings for the solved stations. `unsettled` names one on a loop that did not settle.

    The `rescaled` stations have their totals from the merged network.
    """
    waiting = [i for i, found in solutions.items() if found.delay_probability > RARE_WAIT]

    def where(
        applies: Callable[[MultiClassPlan, int], bool], cause: str, effect: str = ""
    ) -> Inaccuracy:
        """The inaccuracy at the stations where jobs wait and the test `applies`."""
        names = [plan.network.stations[i].name for i in waiting if applies(plan, i)]
        return Inaccuracy(names, cause, effect)

    found = [
        where(
            _after_unlike_classes,
            f"jobs come from a station whose classes differ in length by over {_UNLIKE} times",
        ),
        where(
            lambda plan, i: (
                plan.network.stations[i].name not in rescaled and _steady_after_steady(plan, i)
            ),
            "nearly constant times follow nearly constant times",
        ),
        where(_regular_at_servers, "parallel servers get nearly regular arrivals"),
        where(_constant_streams, *CONSTANT_STREAMS),
        where(
            _unlike_at_servers,
            f"classes on parallel servers differ in length by over {_VERY_UNLIKE} times",
        ),
        where(
            _correlated_source,
            "the bursts of a Markovian arrival process are only roughly captured",
        ),
        where(
            lambda plan, i: solutions[i].return_spread > _UNEVEN_RETURNS and not plan.is_jackson,
            "some classes come back far more often than others",
        ),
        Inaccuracy(
            [] if unsettled is None else [unsettled],
            "the way that classes bunch together on a loop was left out",
        ),
    ]
    return worded(found)


def _spread(station: MultiClassStation) -> float:
    """The longest mean service time of a class over the shortest."""
    means = station.moments[:, 0].tolist()
    return float(max(means) / min(means))


def _is_steady(station: MultiClassStation) -> bool:
    """Whether the service times are nearly constant within each class."""
    rates, moments = station.rates, station.moments
    return bool(rates @ moments[:, 1] < (1 + _NEARLY_CONSTANT) * (rates @ moments[:, 0] ** 2))


def _feeders(plan: MultiClassPlan, index: int) -> list[MultiClassStation]:
    """The queues of the other stations that send jobs to station `index`."""
    return [plan.inputs[i].queue for i in plan.total.feeders[index] if i in plan.inputs]


def _after_unlike_classes(plan: MultiClassPlan, index: int) -> bool:
    """Whether a feeder's classes differ much in their mean times."""
    return any(_spread(feeder) > _UNLIKE for feeder in _feeders(plan, index))


def _steady_after_steady(plan: MultiClassPlan, index: int) -> bool:
    """Whether the station and one of its feeders both have nearly constant times."""
    feeders = _feeders(plan, index)
    return any(map(_is_steady, feeders)) and _is_steady(plan.inputs[index].queue)


def _regular_sources(plan: MultiClassPlan, index: int) -> list[float]:
    """The SCVs of the station's nearly regular sources."""
    sources = plan.network.sources_into(plan.network.stations[index].name)
    scvs = [source.interarrival.scv for source in sources if source.interarrival]
    return [scv for scv in scvs if scv < _NEARLY_CONSTANT]


def _regular_at_servers(plan: MultiClassPlan, index: int) -> bool:
    """Whether a nearly regular source feeds parallel servers."""
    return plan.inputs[index].queue.servers > 1 and bool(_regular_sources(plan, index))


def _constant_streams(plan: MultiClassPlan, index: int) -> bool:
    """Whether several sources send at constant intervals."""
    return _regular_sources(plan, index).count(0.0) > 1


def _unlike_at_servers(plan: MultiClassPlan, index: int) -> bool:
    """Whether classes of very different length share parallel servers."""
    station = plan.inputs[index].queue
    return station.servers > 1 and _spread(station) > _VERY_UNLIKE


def _correlated_source(plan: MultiClassPlan, index: int) -> bool:
    """Whether a source is a Markovian arrival process of several phases."""
    sources = plan.network.sources_into(plan.network.stations[index].name)
    return any(source.process and len(source.process.d0) > 1 for source in sources)
