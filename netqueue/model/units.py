"""The units of time that a model can name."""

from typing import Literal

TimeUnit = Literal["seconds", "minutes", "hours", "days"]

SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
_SHORT = {
    "seconds": ("s", "sec", "secs", "second"),
    "minutes": ("min", "mins", "minute"),
    "hours": ("h", "hr", "hrs", "hour"),
    "days": ("d", "day"),
}


def spelt_out(unit: object) -> object:
    """The full name of a unit such as "min" or "Hour". Anything else is left to be refused."""
    word = unit.strip().lower() if isinstance(unit, str) else None
    return next((name for name, short in _SHORT.items() if word in (name, *short)), unit)
