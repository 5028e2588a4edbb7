"""`stock_point`: fill rate, stock and backlog under an (s, nQ) policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from netqueue.errors import ModelError
from netqueue.model import Time, limits
from netqueue.model.messages import shown
from netqueue.nodes.markov.markov_arrivals import MarkovArrivals
from netqueue.systems.arguments import number

# Limits on time: the mean number of orders in a lead time, and the phases of one stream's fit.
MAX_ORDERS = 100_000
MAX_PHASES = 50
# A batch or reorder level may be this many mean order sizes.
_MOST_SIZES = 1e9


@dataclass(frozen=True)
class StockResult:
    """`fill_rate` is the share of the demanded quantity that comes at once from stock."""

    reorder_level: float
    fill_rate: float
    mean_stock: float
    mean_backlog: float
    warnings: tuple[str, ...] = ()


def stock_point(
    streams: Sequence[Time | Mapping[str, Any]],
    *,
    order_size: Time | Mapping[str, Any],
    batch: float,
    lead_time: float,
    reorder_level: float | None = None,
    fill_rate: float | None = None,
) -> StockResult:
    """The performance of a stock point that faces orders from independent `streams`.

    Each stream is the time between one customer's orders. When the inventory position is at or
    below `reorder_level`, as many times `batch` is ordered as lifts it above, and arrives
    `lead_time` later. Unmet demand is backordered. Give `fill_rate` in place of `reorder_level` to
    find the least level that reaches it.
    """
    from netqueue.decomposition.fitting import fit_time
    from netqueue.nodes.stock.counts import TooWideError, orders_in
    from netqueue.nodes.stock.shortage import StockPoint

    times, size = _streams(streams), _time("order_size", order_size)
    most = _MOST_SIZES * size.mean
    batch = number(
        "batch", batch, f"Give a positive quantity up to {most:g}.", 1e-9 * size.mean, most
    )
    lead_time = number("lead_time", lead_time, "Give a time of 0 or more.", 0)
    if (reorder_level is None) == (fill_rate is None):
        raise ModelError("Give either reorder_level, or fill_rate to find the least one for it.")
    if fill_rate is None:
        level = number(
            "reorder_level", reorder_level, f"Give a quantity within ±{most:g}.", -most, most
        )
    else:
        remedy = "Give a share between 0 and 1, such as 0.95, and at most 0.999999."
        wanted = number("fill_rate", fill_rate, remedy, 1e-6, 0.999999)
    expected = lead_time * sum(1 / time.mean for time in times)
    if expected > MAX_ORDERS:
        raise ModelError(
            f"streams bring {expected:.6g} orders in a lead_time of {lead_time:g}. The limit is "
            f"{MAX_ORDERS:,}: check the time units, or group orders into larger ones."
        )

    fits = {
        time: MarkovArrivals.renewal(fit_time(time, MAX_PHASES)) for time in set(times) if time.scv
    }
    try:
        orders = orders_in(
            lead_time,
            [fits[time] for time in times if time.scv],
            [time.mean for time in times if not time.scv],
        )
        point = StockPoint(orders, size.scv, batch / size.mean)
    except TooWideError:
        raise ModelError(
            f"The demand of {expected:.6g} orders in a lead time varies too widely to work out. "
            "Lower the SCV of streams or order_size, or group orders into larger ones."
        ) from None
    scaled = level / size.mean if fill_rate is None else point.least_level(wanted)
    stock, backlog = point.stock_and_backlog(scaled)
    return StockResult(
        level if fill_rate is None else scaled * size.mean,
        point.fill_rate(scaled),
        stock * size.mean,
        backlog * size.mean,
        _warnings(times),
    )


def _time(name: str, value: object) -> Time:
    """The argument `name` as a `Time`."""
    if isinstance(value, Time):
        return value
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise ModelError(f'{name} is {shown(value)}. Give it as {{"mean": 2.0, "scv": 0.5}}.')
    try:
        return Time(**value)
    except ModelError as error:
        raise ModelError(f"{name}: {str(error).removeprefix('Time: ')}") from None


def _streams(streams: object) -> list[Time]:
    """The checked time between orders of each stream."""
    if not isinstance(streams, list | tuple) or not 0 < len(streams) <= limits.MAX_SOURCES:
        raise ModelError(
            f"streams is {shown(streams)}. Give a list of 1 to {limits.MAX_SOURCES} times between "
            'orders, such as [{"mean": 2.0, "scv": 0.5}].'
        )
    return [_time(f"streams[{index}]", stream) for index, stream in enumerate(streams)]


def _warnings(times: Sequence[Time]) -> tuple[str, ...]:
    """A warning for the first stream that is more regular than its fit can be."""
    for index, time in enumerate(times):
        if 0 < time.scv < 1 / MAX_PHASES:
            return (
                f"streams[{index}] has an SCV of {time.scv:.3g}, which is solved as "
                f"{1 / MAX_PHASES:g}, so the backlog may be overstated. An SCV of 0 is exact.",
            )
    return ()
