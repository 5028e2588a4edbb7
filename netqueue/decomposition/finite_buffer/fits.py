"""The Markov process that stands for a station's servers or for a source."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from netqueue.decomposition.fitting import fit_service, fit_time
from netqueue.model import Source, Station, Time
from netqueue.nodes.finite_buffer.servers import Process, process_of
from netqueue.nodes.markov.phase_type import PhaseType


@dataclass(frozen=True, eq=False)
class Fit:
    """`remaining` is the mean time left in each phase, over the `mean`; it is empty for a MAP.

    `scv` is the model's own, and `fitted_scv` is above it where the phases are too few.
    """

    process: Process
    mean: float
    scv: float
    fitted_scv: float
    remaining: tuple[float, ...]
    _fitted: PhaseType | None = None

    def matches(self, time: Time) -> bool:
        """Whether the fit is the given phase-type time itself, and no approximation."""
        given = PhaseType(np.array(time.initial), np.array(time.generator))
        return self._fitted is not None and all(
            math.isclose(self._fitted.moment(order), given.moment(order), rel_tol=1e-7)
            for order in range(1, 7)
        )


@lru_cache(maxsize=4096)
def fit_of(part: Station | Source, job_class: str | None, phases: int, exact: bool = False) -> Fit:
    """A fit with at most `phases` phases. A Markovian arrival process is kept as it is."""
    if isinstance(part, Station):
        time, fitted = part.process_time(job_class), fit_service(part, job_class, phases)
    elif part.interarrival is not None:
        time, fitted = part.interarrival, fit_time(part.interarrival, phases)
    else:
        from netqueue.nodes.markov.markov_arrivals import MarkovArrivals

        assert part.process is not None
        arrivals = MarkovArrivals(np.array(part.process.d0), np.array(part.process.d1))
        process = process_of(1, arrivals.d0, arrivals.d1)
        scv = max(arrivals.scv, arrivals.dispersion)
        return Fit(process, 1 / part.rate, scv, scv, ())
    servers = part._servers if isinstance(part, Station) else 1
    finishing = fitted.exit_rates[:, None] * fitted.initial
    process = process_of(servers, fitted.generator, finishing, exact and servers > 1)
    times = np.linalg.inv(fitted.generator * -time.mean)
    remaining = times.sum(axis=1)
    fitted_scv = 2 * float(times[0] @ remaining) - 1
    return Fit(process, time.mean, time.scv, fitted_scv, tuple(remaining.tolist()), fitted)
