"""What each model of the loop finds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netqueue.nodes.numerics.arrays import Vector
from netqueue.nodes.pallet_loop.chains import RingStation, States


class StationMeasures(NamedTuple):
    """One station, with the `rate` of the jobs that come to it.

    `occupancy[n]` is the share of time with n jobs at it, and `arrivals[n]` the rate of those that
    find so many. `blocked_before` is the mean number of jobs that it blocks.
    """

    rate: float
    occupancy: Vector
    arrivals: Vector
    blocked_before: float

    @property
    def jobs(self) -> float:
        """The mean number at the station."""
        return float(self.occupancy @ np.arange(len(self.occupancy)))

    def away_from(self, other: "StationMeasures", weight: float) -> "StationMeasures":
        """These measures, extrapolated by `weight` times their distance from `other`."""
        rate, occupancy, arrivals, blocked = (
            np.maximum(np.asarray(own) * (1 + weight) - np.asarray(far) * weight, 0.0)
            for own, far in zip(self, other, strict=True)
        )
        return StationMeasures(float(rate), occupancy / occupancy.sum(), arrivals, float(blocked))


def station_measures(
    stations: Sequence[RingStation], at: int, states: States, finishing: Vector, chances: Vector
) -> StationMeasures:
    """The station `at` of a solved chain, in which the one before has the rates `finishing`."""
    places = stations[at].places
    jobs = np.minimum(states.levels[at], places)
    arrivals = np.bincount(jobs, chances * finishing, places + 1).astype(float)
    occupancy = np.bincount(jobs, chances, places + 1).astype(float)
    blocked = float(chances @ (states.levels[at] - jobs))
    return StationMeasures(float(arrivals.sum()), occupancy, arrivals, blocked)
