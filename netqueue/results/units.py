"""How figures read in the model's unit of time: "73.70 parts per hour", "7.500 min".

Only what people read is converted. Attributes, frames and saved files stay in the model's unit.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median

from netqueue.model.units import SECONDS
from netqueue.results.tables import figure, percentage, supported

SYMBOLS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "days"}
_RATES = ("throughput", "rate")
TIMES = ("sojourn_time", "waiting_time", "work_content", "time")
_SHARES = (
    *("busy", "down", "setting_up", "waiting_for_crew", "blocked", "starved"),
    *("delay_probability", "batch_fill", "load", "lost"),
)
_CLOCK = ("hours", "minutes", "seconds")
_WHOLE_PERCENT = 0.03  # from this bound on, `supported` would drop the tenths of a percent too
_LEAST_OF_LARGER = 2  # 90 s stays so, and 120 s becomes 2 min


@dataclass(frozen=True)
class Scale:
    """Turns one kind of figure into `unit`, which is empty for a plain number."""

    factor: float = 1.0
    unit: str = ""
    is_share: bool = False

    def number(self, value: float, half_width: float | None = None, bound: float = 0.0) -> str:
        """The figure without its unit, in no more digits than its relative error `bound` allows."""
        if self.is_share:
            is_rough = bound >= _WHOLE_PERCENT
            return f"{max(value, 0.0):.0%}" if is_rough else percentage(value, half_width)
        if bound:
            return supported(value * self.factor, bound)
        return figure(value * self.factor, None if half_width is None else half_width * self.factor)

    def text(self, value: float, half_width: float | None = None, bound: float = 0.0) -> str:
        """The figure with its unit."""
        return f"{self.number(value, half_width, bound)} {self.unit}".rstrip()

    def heading(self, label: str) -> str:
        """The `label` of a column or an axis, with the unit in brackets."""
        return f"{label} ({self.unit.removeprefix('parts ')})" if self.unit else label


def scale_of(time_unit: str | None, name: str, values: Iterable[float | None] = ()) -> Scale:
    """The scale for these `values` of the figure `name`, such as "throughput" or "waiting_time".

    Rates are per hour, and times in seconds, minutes or hours as suits their median. Days are
    never converted, since a working day may have any length.
    """
    if time_unit is None or name not in (*_RATES, *TIMES):
        return Scale(is_share=name in _SHARES)
    if time_unit == "days":
        return Scale(1.0, "parts per day" if name in _RATES else "days")
    own = SECONDS[time_unit]
    if name in _RATES:
        return Scale(SECONDS["hours"] / own, "parts per hour")
    seconds = own * median([value for value in values if value] or [1.0])
    least = {
        unit: SECONDS[unit] * (1 if unit == time_unit else _LEAST_OF_LARGER) for unit in _CLOCK
    }
    unit = next((unit for unit in _CLOCK if seconds >= least[unit]), "seconds")
    return Scale(own / SECONDS[unit], SYMBOLS[unit])


def spoken_figure(
    time_unit: str | None, name: str, value: float, half_width: float | None = None
) -> str:
    """One figure with its unit."""
    return scale_of(time_unit, name, [value]).text(value, half_width)
