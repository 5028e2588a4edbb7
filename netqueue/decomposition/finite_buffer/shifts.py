"""How far corrections, or a blend with a second method, have moved a method's raw answer."""

from netqueue.decomposition.finite_buffer.measures import NetworkMeasures
from netqueue.results.figures import Diagnostics


def shifts(raw: NetworkMeasures, final: NetworkMeasures) -> Diagnostics:
    """The largest relative shift of a rate, and the contents' summed shifts over their sum."""
    rates = [abs(final.rates[node] / rate - 1) for node, rate in raw.rates.items() if rate]
    pairs = [
        (found.mean_occupancy, final.buffers[buffer].mean_occupancy)
        for buffer, found in raw.buffers.items()
    ]
    moved, content = sum(abs(new - old) for old, new in pairs), sum(new for _, new in pairs)
    return Diagnostics(
        throughput_shift=float(max(rates, default=0.0)),
        content_shift=float(moved / content) if content else 0.0,
    )
