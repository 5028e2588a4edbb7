"""The Markov process that stands for a station's servers or for a source."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.fitting import TWO_MOMENT_KINDS, fit_service, fit_time
from netqueue.model import Source, Station, Time
from netqueue.nodes.finite_buffer.servers import ServerProcess, coxian_process, server_process
from netqueue.nodes.markov.phase_type import PhaseType, fit_two_moments


@dataclass(frozen=True, eq=False)
class ServerFit:
    """The `process` of one node's servers, and how it compares with the model's time."""

    process: ServerProcess
    mean: float
    scv: float  # the model's own; of a MAP, the index of dispersion if that is higher
    fitted_scv: float  # above `scv` where the phases are too few
    remaining: tuple[float, ...]  # the mean time left in each phase, over `mean`; empty for a MAP
    _fitted: PhaseType | None = None

    def matches(self, time: Time) -> bool:
        """Whether the fit is the given phase-type time itself, and no approximation."""
        given = PhaseType(np.array(time.initial), np.array(time.generator))
        return self._fitted is not None and all(
            math.isclose(self._fitted.moment(order), given.moment(order), rel_tol=1e-7)
            for order in range(1, 7)
        )


Fits = Mapping[Node, ServerFit]  # of all nodes, in flow order


def fit_of(
    element: Station | Source, job_class: str | None, phases: int, exact: bool = False
) -> ServerFit:
    """A fit with at most `phases` phases, and an `exact` joint phase or an aggregated one.

    A Markovian arrival process is kept as it is.
    """
    if isinstance(element, Station):
        if element.breakdowns or element.setups or element.rework:
            return _disturbed_fit(element, job_class, phases, exact)
        time, servers = element.natural_time(job_class), element._servers
    elif element.interarrival is not None:
        time, servers = element.interarrival, 1
    else:
        return _arrival_process_fit(element)
    if time.distribution in TWO_MOMENT_KINDS:
        return _two_moment_fit(time.mean, time.scv, servers, phases, exact)
    return _shaped_fit(time, servers, phases, exact)


@lru_cache(maxsize=4096)
def _two_moment_fit(mean: float, scv: float, servers: int, phases: int, exact: bool) -> ServerFit:
    """The commonest fit, which is cached by numbers, since those are quick to look up."""
    return _described(fit_two_moments(mean, scv, phases), mean, scv, servers, exact)


@lru_cache(maxsize=1024)
def _shaped_fit(time: Time, servers: int, phases: int, exact: bool) -> ServerFit:
    """The fit of a time that has more to it than two moments."""
    return _described(fit_time(time, phases), time.mean, time.scv, servers, exact)


@lru_cache(maxsize=4096)
def _disturbed_fit(station: Station, job_class: str | None, phases: int, exact: bool) -> ServerFit:
    """The fit of a station with breakdowns, setups or rework."""
    time, fitted = station.process_time(job_class), fit_service(station, job_class, phases)
    return _described(fitted, time.mean, time.scv, station._servers, exact)


@lru_cache(maxsize=256)
def _arrival_process_fit(source: Source) -> ServerFit:
    """The source's own Markovian arrival process."""
    from netqueue.nodes.markov.markov_arrivals import MarkovArrivals

    assert source.process is not None
    arrivals = MarkovArrivals(np.array(source.process.d0), np.array(source.process.d1))
    scv = max(arrivals.scv, arrivals.dispersion)
    return ServerFit(server_process(1, arrivals.d0, arrivals.d1), 1 / source.rate, scv, scv, ())


def _described(coxian: PhaseType, mean: float, scv: float, servers: int, exact: bool) -> ServerFit:
    """The fit by `coxian` of a time with this `mean` and `scv`.

    The first two moments of the time that is left follow phase by phase, from the last.
    """
    generator, remaining, first, half_second = coxian.generator, [], 0.0, 0.0
    rates = zip(generator.diagonal().tolist(), [*generator.diagonal(1).tolist(), 0.0], strict=True)
    for diagonal, onward in reversed(list(rates)):
        first = (1 / mean + onward * first) / -diagonal
        half_second = (first / mean + onward * half_second) / -diagonal
        remaining.append(first)
    process = coxian_process(servers, generator, exact and servers > 1)
    return ServerFit(process, mean, scv, 2 * half_second - 1, tuple(remaining[::-1]), coxian)
