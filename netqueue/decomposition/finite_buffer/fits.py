"""The Markov process that stands for a station's servers or for a source."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from netqueue.decomposition.finite_buffer.layout import Node
from netqueue.decomposition.fitting import fit_service, fit_time
from netqueue.model import Source, Station, Time
from netqueue.nodes.finite_buffer.servers import ServerProcess, server_process
from netqueue.nodes.markov.phase_type import PhaseType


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


@lru_cache(maxsize=4096)
def fit_of(
    element: Station | Source, job_class: str | None, phases: int, exact: bool = False
) -> ServerFit:
    """A fit with at most `phases` phases, and an `exact` joint phase or an aggregated one.

    A Markovian arrival process is kept as it is.
    """
    if isinstance(element, Station):
        time, fitted = element.process_time(job_class), fit_service(element, job_class, phases)
    elif element.interarrival is not None:
        time, fitted = element.interarrival, fit_time(element.interarrival, phases)
    else:
        from netqueue.nodes.markov.markov_arrivals import MarkovArrivals

        assert element.process is not None
        arrivals = MarkovArrivals(np.array(element.process.d0), np.array(element.process.d1))
        process = server_process(1, arrivals.d0, arrivals.d1)
        scv = max(arrivals.scv, arrivals.dispersion)
        return ServerFit(process, 1 / element.rate, scv, scv, ())
    servers = element._servers if isinstance(element, Station) else 1
    finishing = fitted.exit_rates[:, None] * fitted.initial
    process = server_process(servers, fitted.generator, finishing, exact and servers > 1)
    times = np.linalg.inv(fitted.generator * -time.mean)
    remaining = times.sum(axis=1)
    fitted_scv = 2 * float(times[0] @ remaining) - 1
    return ServerFit(process, time.mean, time.scv, fitted_scv, tuple(remaining.tolist()), fitted)
