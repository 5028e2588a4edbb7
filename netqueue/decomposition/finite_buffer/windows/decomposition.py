"""The windows as the loop sees them: their start, their sweep and their corrected answer."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

from netqueue.decomposition.finite_buffer.figures import figures_as_measured
from netqueue.decomposition.finite_buffer.layout import nodes_of
from netqueue.decomposition.finite_buffer.shifts import shifts
from netqueue.decomposition.finite_buffer.subsystems import (
    ChainDecomposition,
    ChainSubsystem,
    StateVector,
)
from netqueue.decomposition.finite_buffer.windows import corrections
from netqueue.decomposition.finite_buffer.windows.corrections.fixed_point import FixedPoint
from netqueue.decomposition.finite_buffer.windows.fit_variance import added_variance
from netqueue.decomposition.finite_buffer.windows.line_acceleration import LineAccelerator
from netqueue.decomposition.finite_buffer.windows.network import NetworkChains
from netqueue.decomposition.finite_buffer.windows.resolution import Resolution
from netqueue.decomposition.finite_buffer.windows.warnings import warnings_of
from netqueue.decomposition.protocol import Options
from netqueue.decomposition.warm_start import WarmStart
from netqueue.model import Network
from netqueue.results import Figures

_DIRECT_WORK = 3e7  # tuned: after a stall, chains that take fewer steps are solved directly
_SETTLING_SWEEPS = 3  # tuned: over the chains that a warm start lacks


class WindowsDecomposition(ChainDecomposition):
    """The network's station chains and windows, on one state vector."""

    def __init__(self, network: Network, options: Options) -> None:
        """Build the chains at the resolution that `options.effort` buys, and start them."""
        self._nodes = nodes = nodes_of(network)
        self._warm, self._exact_share = WarmStart("windows", options.start), options.exact_share
        resolution = Resolution.within_budget(nodes, options.effort)
        cycles = (resolution.fit(node).mean / node.servers for node in nodes if not node.inputs)
        time_unit = self._warm.recall("time unit", float) or max(cycles)
        self._warm.keep("time unit", time_unit)
        self._chains = NetworkChains(nodes, resolution, time_unit)
        self.vector = StateVector(self._chains.subsystems)
        self._accelerators = [LineAccelerator(self.vector, line) for line in self._chains.lines()]
        self._start()

    def _start(self) -> None:
        """Take over an earlier solve's values, set the rates, and settle the other chains."""
        cold = []
        for key, own in _by_key(self.subsystems).items():
            if not self._warm.restore(key, own.values):
                cold.append(own)
            self._warm.keep(key, own.values)  # a view, so it will hold the fixed point
        self._speeds = corrections.speed_factors(self._chains.fits)
        self._chains.set_rates(self._speeds)
        self._is_cold = len(cold) == len(self.subsystems)
        if self._is_cold:  # give the windows their first virtual servers
            order = list(self._chains.station_subsystems)
        else:  # the restored neighbours first hand their values to the chains that start cold
            unsettled = set(cold)
            order = [
                own
                for own in self.subsystems
                if own not in unsettled and any(r.subsystem in unsettled for r in own.readers)
            ]
            order += (cold + cold[::-1]) * _SETTLING_SWEEPS
        self.vector.visit(order)

    @property
    def has_rough_start(self) -> bool:
        """Whether every chain starts from its first guess."""
        return self._is_cold

    def between_walks(self) -> None:
        """Rescale the supply along each long line."""
        for accelerator in self._accelerators:
            accelerator.rescale_supplies()

    def imbalance(self) -> float:
        """The largest relative gap between two throughputs that must agree."""
        return self._chains.imbalance(self.vector)

    def work_harder(self) -> None:
        """Stop accelerating the lines, and solve each chain more fully at a visit."""
        self._accelerators = []
        for own in self.subsystems:
            own.work_harder(_DIRECT_WORK)

    def figures(self) -> Figures:
        """The corrected figures at the fixed point, with their warnings."""
        chains, added = self._chains, added_variance(self._chains.fits)
        point = FixedPoint(self._nodes, chains.fits, added, self._exact_share)
        measures = corrections.corrected(point, raw := chains.measures())
        figures = figures_as_measured(self._nodes, measures)
        diagnostics = shifts(raw, measures)._replace(
            added_variance=added,
            speed_correction=max(abs(factor - 1) for factor in self._speeds.values()),
            exact_share=self._exact_share,
        )
        warnings = warnings_of(chains.fits, added, figures)
        return replace(figures, warnings=warnings, state=self._warm.saved, diagnostics=diagnostics)


def _by_key(subsystems: Sequence[ChainSubsystem]) -> dict[Hashable, ChainSubsystem]:
    """Each subsystem under its name and structure, and its number among those that share both."""
    counts: Counter[Hashable] = Counter()
    keyed: dict[Hashable, ChainSubsystem] = {}
    for own in subsystems:
        key = own.name, own.chain.value_starts, len(own.values)
        counts[key] += 1
        keyed[key, counts[key]] = own
    return keyed
