"""The log's own throughput, WIP and lead time, beside those of the fitted model."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from netqueue.errors import NetqueueError, UnstableError
from netqueue.logs.delays import Waits
from netqueue.logs.reading import LogReading
from netqueue.logs.visits import Visits
from netqueue.model import Network
from netqueue.nodes.numerics.arrays import Vector
from netqueue.results.tables import figure

# Chosen: past these relative differences, the model should not be trusted to predict.
_FAR = {"throughput": 0.15, "wip": 0.25, "sojourn_time": 0.25}
LABELS = {"throughput": "throughput", "wip": "WIP", "sojourn_time": "lead time"}
_NOTABLE = 0.02  # a share of the lead time
_SHORT_LOG = 20  # lead times


@dataclass(frozen=True)
class Performance:
    """The jobs that leave per time unit, the mean number inside, and their mean lead time."""

    throughput: float
    wip: float
    sojourn_time: float


@dataclass(frozen=True)
class Prediction:
    """What `solve` makes of the model by `method`, or its `refusal`.

    `visible` leaves out what the log cannot show: a job's time before its first timestamp, and
    after the end of the log.
    """

    whole: Performance | None = None
    visible: Performance | None = None
    method: str = ""
    refusal: NetqueueError | None = None


def observe(visits: Visits) -> Performance:
    """Every job counts, from its first timestamp to its last, so Little's law holds exactly."""
    spans, length = visits.job_spans, float(visits.departure.max())
    return Performance(len(spans) / length, float(spans.sum() / length), float(spans.mean()))


def calendar_lead_time(reading: LogReading) -> float:
    """The mean lead time with the closed hours left in."""
    times = reading.frame.filter(["arrival", "start", "end", "departure"]).groupby(
        reading.frame.job
    )
    spans = times.max().max(axis=1) - times.min().min(axis=1)
    return float(spans.mean() / reading.timeline.scale)


def predict(network: Network, visits: Visits) -> Prediction:
    from netqueue.decomposition.solver import solve

    try:
        result = solve(network)
    except NetqueueError as refusal:
        return Prediction(refusal=refusal)
    whole, unseen = Performance(result.throughput, result.wip, result.sojourn_time), 0.0
    if not visits.logs_entries:
        entries = [(source.to, source.rate) for source in network.sources]
        entries += [(product.steps[0].station, product.rate) for product in network.products]
        entries += [
            (n, s.throughput) for n, s in result.stations.items() if network.is_never_starved(n)
        ]
        for name, rate in entries:
            at = result.stations[name]
            stay = at.waiting_time if visits.logs_starts else at.wip / at.throughput
            unseen += min(rate, at.throughput) * stay
    share = max(0.0, 1 - unseen / whole.wip)
    share *= _share_in_log(visits, share * whole.sojourn_time)
    visible = Performance(whole.throughput, share * whole.wip, share * whole.sojourn_time)
    return Prediction(whole, visible, result.method)


def _early_spans(visits: Visits) -> Vector:
    """The lead times of the jobs from the log's first third, which had the longest to finish."""
    entered = visits.first_seen[visits.first_visits]
    return np.asarray(visits.job_spans[entered <= max(visits.departure.max() / 3, entered.min())])


def _share_in_log(visits: Visits, mean: float) -> float:
    """E[min(S, u)] / E[S] over the log's jobs, where u is the time from a job's entry to the end.

    The lead time S is taken as gamma, with this `mean` and the shape k of the early jobs' times:
    E[min(S, u)] = mean P(k + 1, x) + u (1 - P(k, x)), with x = k u / mean.
    """
    early = _early_spans(visits)
    if not (mean > 0 and early.any()):
        return 1.0
    shape = 1 / max(float(np.var(early / early.mean())), 1e-4)
    left = (visits.departure.max() - visits.first_seen[visits.first_visits]) / mean
    x = shape * left
    return float(np.mean(gammainc(shape + 1, x) + left * (1 - gammainc(shape, x))))


def disagreement(observed: Performance, prediction: Prediction) -> str | None:
    """The warning that the model keeps, if it is far from its log."""
    if isinstance(prediction.refusal, UnstableError):
        return (
            "This model has no steady state, although the log that it was fitted to shows a lead "
            f"time of {figure(observed.sojourn_time)}. Do not predict with it as it is."
        )
    if prediction.visible is None:
        return None
    far = [
        f"a {LABELS[name]} of {figure(predicted)} where the log shows {figure(seen)}"
        for name, limit in _FAR.items()
        if (seen := getattr(observed, name))
        and abs((predicted := getattr(prediction.visible, name)) / seen - 1) > limit
    ]
    if not far:
        return None
    return (
        "This model is far from the log that it was fitted to. Measured as in the log, it gave "
        f"{', and '.join(far)}. Find the cause before you rely on its figures."
    )


def lead_time_parts(visits: Visits, waits: Waits, calendar: float) -> list[tuple[str, float]]:
    """Where a job's mean lead time by the `calendar` goes. The parts add up to it."""
    jobs, lead = len(visits.job_spans), float(visits.job_spans.mean())
    waiting, delay = (float(np.nansum(times)) / jobs for times in (waits.total, waits.delay))
    parts = [
        ("On a server", lead - waiting),
        ("Queueing for a server", waiting - delay),
        ("Delayed, whatever the servers do", delay),
        ("Outside working hours", calendar - lead),
    ]
    return [(name, time) for name, time in parts if time > 1e-6 * calendar]


def causes(visits: Visits, observed: Performance) -> Iterator[str]:
    """What in the log itself keeps a steady-state model from matching it."""
    lead, length, spans = observed.sojourn_time, float(visits.departure.max()), visits.job_spans
    if length < _SHORT_LOG * lead:
        yield (
            f"Short log: it covers only {length / lead:.1f} lead times. If it cuts jobs off, it "
            "shows too short a lead time and too little WIP. The jobs from its first third, which "
            f"had the longest to finish, took {figure(_early_spans(visits).mean())}."
        )
    if visits.logs_starts:
        twice = np.minimum(visits.busy_until, visits.departure) - visits.start
        if (overlap := float(np.nansum(twice.clip(0))) / len(spans)) > _NOTABLE * lead:
            yield (
                f"Work side by side saves a job {figure(overlap)} in the log. The model does the "
                "same work in turn, which adds that to its lead time."
            )
