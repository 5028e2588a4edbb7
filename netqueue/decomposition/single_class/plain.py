"""The figures of a station with an unlimited buffer that follow from its flow and mean queue."""

from dataclasses import dataclass, replace

from netqueue.model import Network, Station
from netqueue.results import BufferResult, StationResult


@dataclass(frozen=True)
class Certain:
    value: float

    def quantile(self, probability: float) -> float:
        return self.value


def plain_result(
    station: Station,
    rate: float,
    work: float,
    queue: float,
    wip_std: float,
    delay_probability: float,
    queue_shares: tuple[float, ...],
) -> StationResult:
    """On average `work` jobs are on the servers and `queue` jobs wait."""
    return StationResult(
        throughput=rate,
        wip=work + queue,
        wip_std=wip_std,
        busy=work / station._servers,
        blocked=0.0,
        starved=1 - work / station._servers,
        waiting_time=queue / rate if queue else 0.0,
        delay_probability=delay_probability,
        buffers={station.name: BufferResult(None, queue, work + queue, queue_shares)},
    )


def without_queue(network: Network, station: Station, rate: float) -> StationResult:
    """A station that is never starved, or as good as never visited."""
    if network.is_never_starved(station.name):
        result = plain_result(station, rate, float(station.servers), 0.0, 0.0, 0.0, ())
        result = replace(result, buffers={})
    else:
        work = rate * station.process_time().mean if rate else 0.0
        result = plain_result(station, rate, work, 0.0, work**0.5, 0.0, (1.0,))
    jobs = Certain(round(result.wip))
    return replace(result, _wip_distribution=jobs, _wait_distribution=Certain(0.0))
