"""What becomes of a time when `Network.replace` changes some of its fields."""

from typing import Any

from netqueue.errors import ModelError
from netqueue.model.distributions import MAX_NORMAL_SCV
from netqueue.model.shorthands import LOCATIONS, SHAPE_FIELDS, SPREADS
from netqueue.model.times import PARAMETERS, Time


def changed_time(time: Time, changes: dict[str, Any], owner: str) -> Time:
    """A changed copy. An error names the `owner`, a station or a source."""
    try:
        return _changed(time, changes)
    except ModelError as error:
        raise ModelError(f"{owner}: {str(error).removeprefix('Time: ')}") from None


def _changed(time: Time, changes: dict[str, Any]) -> Time:
    """A new mean rescales the time. A new spread keeps the shape only where that is free."""
    if changes.keys() & {"distribution", "samples", "generator"}:
        free = changes.get("distribution", "samples") not in list(PARAMETERS)
        keeps_mean = free and not changes.keys() & set(LOCATIONS)
        return Time(**({"mean": time.mean} if keeps_mean else {}) | changes)
    if changes.keys() & set(SHAPE_FIELDS):
        return time._changed(**changes)
    base: dict[str, Any] = {} if changes.keys() & set(LOCATIONS) else {"mean": time.mean}
    if changes.keys() & set(SPREADS):
        new = Time(**base | changes)
        is_free = time.distribution in ("gamma", "lognormal", "weibull")
        is_normal = time.distribution == "normal" and new.scv <= MAX_NORMAL_SCV
        if (is_free or is_normal) and new.scv > 0:
            return Time(new.mean, new.scv, distribution=time.distribution)
        return new
    return _rescaled(time, Time(**base | changes, scv=time.scv).mean)


def _rescaled(time: Time, mean: float) -> Time:
    fields, factor = time._given(), mean / time.mean
    for name in fields.keys() & {"low", "mode", "high"}:
        fields[name] *= factor
    if "mean" in fields:
        fields["mean"] = mean
    if time.samples is not None:
        fields["samples"] = [value * factor for value in time.samples]
    if time.generator is not None:
        fields["generator"] = [[rate / factor for rate in row] for row in time.generator]
    return Time(**fields)
