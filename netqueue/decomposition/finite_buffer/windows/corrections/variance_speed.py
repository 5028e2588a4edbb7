"""Extra speed for stations whose fit is more variable than they are.

Too few phases would make a false bottleneck of two regular stations with a small buffer between
them. So each pair runs faster by what that costs it in a Brownian model of the two alone. With
rates that differ by d, a variance v per unit of time and barriers w apart, that loses the flow

    d / (exp(2 d w / v) - 1)
"""

import math
from collections.abc import Mapping

from netqueue.decomposition.finite_buffer.fits import Fits, ServerFit
from netqueue.decomposition.finite_buffer.layout import InputBuffer, Node
from netqueue.model import Station


def speed_factors(fits: Fits) -> dict[Node, float]:
    """Each node's factor. Its gains at its buffers add up as independent spreads do, by squares."""
    fitted = {node: fit.fitted_scv for node, fit in fits.items()}
    true = {node: min(fit.scv, fit.fitted_scv) for node, fit in fits.items()}
    for node, fit in fits.items():
        if scvs := _between_stops(node, fit):
            true[node], fitted[node] = scvs
    squares = dict.fromkeys(fits, 0.0)
    for buffer in (buffer for node in fits for buffer in node.inputs):
        ends = [buffer.station, *buffer.feeders]
        if buffer.capacity is not None and any(fitted[end] > true[end] + 1e-6 for end in ends):
            gain = _pair_rate(buffer, fits, true) / _pair_rate(buffer, fits, fitted) - 1
            for end in ends:
                squares[end] += max(gain, 0.0) ** 2 * bool(end.blockable_servers)
    return {node: 1 + math.sqrt(square) for node, square in squares.items()}


def _between_stops(node: Node, fit: ServerFit) -> tuple[float, float] | None:
    """The true and the fitted SCV of a station's cycle, if its stops hide an excess in the latter.

    The fit of such a station has the right variance in all, but too much of it in every job. The
    cycle's phases are those before the first that has more time left than a fresh job.
    """
    station, left = node.element, fit.remaining
    phases = next((at for at in range(1, len(left)) if left[at] > left[0]), None)
    if not (phases and isinstance(station, Station) and (station.breakdowns or station.setups)):
        return None
    scv = station.natural_time(node.job_class).scv
    return (scv, 1 / phases) if scv < 1 / phases else None


def _pair_rate(buffer: InputBuffer, fits: Fits, scvs: Mapping[Node, float]) -> float:
    """The flow through `buffer` in the Brownian model, if its ends have the given `scvs`."""
    station = buffer.station
    drain = station.servers / fits[station].mean * (1 - station.self_loop_share)
    feed = feed_variance = 0.0
    for feeder, share in buffer.feeders.items():
        flow = share * feeder.servers / fits[feeder].mean
        feed += flow
        feed_variance += flow * (share * scvs[feeder] + 1 - share)
    variance, gap = feed_variance + drain * scvs[station], abs(feed - drain)
    if variance < 1e-12 * drain:
        return min(feed, drain)
    feeding = sum(feeder.servers for feeder in buffer.feeders)
    width = (buffer.capacity or 0) + _barrier_shift(station.servers, scvs[station])
    width += _barrier_shift(feeding, feed_variance / feed)
    exponent = min(2 * gap * width / variance, 50.0)
    lost = variance / (2 * width) * (exponent / math.expm1(exponent) if exponent else 1.0)
    return max(min(feed, drain) - lost, 1 / (1 / feed + 1 / drain))


def _barrier_shift(servers: int, scv: float) -> float:
    """The places that one end's servers add to a buffer.

    Derived so that two equal servers with normal times and no buffer get their exact rate.
    """
    return math.sqrt(math.pi * servers * scv) / 2 + scv / 2
