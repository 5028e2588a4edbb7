"""The time that a job takes through a network, from its routing and its stay at each station.

Let f[i](s) be the Laplace transform of a stay at station i, and P the routing matrix. The transform
of the time from an arrival at i until the job leaves solves the linear system

    g[i] = f[i] (1 - sum_j P[i, j] + sum_j P[i, j] g[j]).

That takes the stays as independent. To allow for correlation, the variance of each delay is widened
by the covariances that it adds to the total.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netqueue.nodes.numerics.arrays import Matrix, Vector
from netqueue.nodes.numerics.inversion import Points, quantile_from_transform

_LEAST_WIDENING = 0.1  # tuned: negative covariances leave a delay at least this much variance


@dataclass(frozen=True)
class Stay:
    """One visit to a station: a `delay` that depends on congestion, then an independent `service`.

    Each is given by its first two or three moments. The delay is zero except with `chance`, and
    its moments count those zeros. A whole sojourn time can be given as the delay alone.
    """

    delay: Sequence[float]
    service: Sequence[float] = (0.0, 0.0)
    chance: float = 1.0

    @property
    def mean(self) -> float:
        """The mean of the delay plus the service."""
        return self.delay[0] + self.service[0]

    @property
    def spread(self) -> float:
        """The standard deviation of the delay."""
        return float(max(self.delay[1] - self.delay[0] ** 2, 0.0) ** 0.5)

    def transform(self, points: Points, widening: float = 1.0) -> Points:
        """E[exp(-s T)], with the variance of the delay multiplied by `widening`."""
        service = _fitted_transform(self.service, points)
        mean = self.delay[0]
        if mean < 1e-40 or self.chance <= 0:  # smaller moments would underflow
            return service
        variance = widening * self.spread**2
        moments = [mean, variance + mean**2]
        if len(self.delay) > 2:
            skew = widening**2 * (self.delay[2] - 3 * mean * self.spread**2 - mean**3)
            moments.append(skew + 3 * mean * variance + mean**3)
        chance = min(1.0, max(self.chance, mean**2 / moments[1]))
        delay = _fitted_transform([moment / chance for moment in moments], points)
        return (1 - chance + chance * delay) * service

    def quantile(self, probability: float) -> float:
        """The time that the visit stays under with `probability`."""
        if not self.mean or (probability <= 1 - self.chance and not self.service[0]):
            return 0.0
        return quantile_from_transform(self.transform, probability, self.mean)


def returns(routing: Matrix, stays: Sequence[Stay]) -> list[tuple[int, float, float]]:
    """Each station that a job can visit again, with that chance and the mean time that it takes.

    The time runs from one arrival to the next, given that there is one.
    """
    visits = np.linalg.inv(np.eye(len(routing)) - routing)
    means, again = np.array([stay.mean for stay in stays]), np.diag(visits)
    elapsed = (visits * visits.T) @ means - again * means
    return [
        (i, float(1 - 1 / again[i]), float(elapsed[i] / (again[i] * (again[i] - 1))))
        for i in np.flatnonzero(again > 1 + 1e-9).tolist()
    ]


def _fitted_transform(moments: Sequence[float], points: Points) -> Points:
    """The Laplace transform at `points` of a time with two or three `moments`.

    It is a hyperexponential or a shifted gamma with all three, failing which a gamma with two.
    """
    mean = moments[0]
    scv = moments[1] / mean**2 - 1 if mean > 0 else 0.0
    scaled = points * mean
    if scv < 1e-9:
        return np.exp(-scaled)
    third = moments[2] / mean**3 if len(moments) > 2 else (1 + scv) * (1 + 2 * scv)
    if scv > 1.001 and third > 1.501 * (1 + scv) ** 2:
        # The two phase means are the Gauss nodes of the moments over their factorials.
        variance = (scv - 1) / 2
        shift = (third / 6 - 3 * variance - 1) / (2 * variance)
        short, long = 1 + shift + np.sqrt(shift**2 + variance) * np.array([-1.0, 1.0])
        share = (long - 1) / (long - short)
        return np.asarray(share / (1 + short * scaled) + (1 - share) / (1 + long * scaled))
    scale = max((third - 3 * scv - 1) / (2 * scv), scv)
    shape = scv / scale**2
    return np.exp(-(1 - shape * scale) * scaled - shape * np.log1p(scale * scaled))


@dataclass(frozen=True, eq=False)
class Passage:
    """The distribution of a job's time from entering a network until it leaves.

    It starts at station i with chance `entry[i]`, and goes from i to j with `routing[i, j]`. What a
    row of `routing` leaves over ends the passage. `correlation` is that of a job's delay at each
    station with its delay at the station before; over longer paths these multiply. `covariance[i]`
    adds, for one visit to i, the summed covariance of its delay with all later delays of the job.
    Nothing is computed until it is asked for.
    """

    entry: Vector
    routing: Matrix
    stays: Sequence[Stay]
    correlation: Vector | float = 0.0
    covariance: Vector | float = 0.0

    @cached_property
    def mean(self) -> float:
        """The mean time: the stays weighted by the mean numbers of visits."""
        visits = np.linalg.solve(np.eye(len(self.entry)) - self.routing.T, self.entry)
        return float(visits @ [stay.mean for stay in self.stays])

    @cached_property
    def _widenings(self) -> Vector:
        """For each station, the factor on its delay's variance that stands for the covariances."""
        spreads = np.array([stay.spread for stay in self.stays])
        linked = self.routing * self.correlation
        later = np.linalg.solve(np.eye(len(spreads)) - linked, linked @ spreads)
        added = 2 * (spreads * later + self.covariance)
        return np.asarray(np.maximum(1 + added / np.maximum(spreads**2, 1e-300), _LEAST_WIDENING))

    def transform(self, points: Points) -> Points:
        """E[exp(-s T)] at each of `points`."""
        from scipy import sparse
        from scipy.sparse.linalg import spsolve

        pairs = zip(self.stays, self._widenings, strict=True)
        stays = np.array([stay.transform(points, widening) for stay, widening in pairs]).T
        steps = sparse.kron(sparse.identity(len(points)), sparse.csr_matrix(self.routing), "csr")
        system = sparse.identity(stays.size) - sparse.diags(stays.ravel()) @ steps
        onward = spsolve(system.tocsc(), (stays * (1 - self.routing.sum(axis=1))).ravel())
        return np.asarray(onward.reshape(stays.shape) @ self.entry)

    def quantile(self, probability: float) -> float:
        """The time that the passage stays under with `probability`."""
        return quantile_from_transform(self.transform, probability, self.mean)
