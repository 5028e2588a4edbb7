"""The limits of the method, and the network as the one subsystem that the loop sweeps."""

from collections.abc import Sequence

import numpy as np

from netqueue.decomposition.closed.figures import closed_figures
from netqueue.decomposition.closed.layout import Layout, layout_of
from netqueue.decomposition.protocol import Decomposition, Options, Subsystem
from netqueue.errors import ModelError
from netqueue.model import Network
from netqueue.nodes.closed.chains import budget, chains_of, convolution_work
from netqueue.nodes.closed.iteration import Iteration
from netqueue.nodes.closed.solution import constant_loop, solution_of, without_queues
from netqueue.results import Figures

# Limits on time and memory, which keep a solve within seconds.
MAX_POPULATION = 10_000  # of all classes together
_MOST_CONVOLUTION_WORK = 1e7  # with all classes in one chain
_MOST_SPECTRAL_WORK = 3e7
_MOST_STEPS = 2_000  # of one product, whose routing is a dense matrix
_MIXED_EFFORT = 5  # tuned for speed: open classes cannot be merged, so they get a larger budget
_EMPTY_RESERVOIR = 1e-5  # tuned: the share of an open class's arrivals that may go missing


def reason_to_refuse(network: Network, options: Options) -> str | None:
    """The limit of this method that the network is past, if any."""
    sources = network._all_sources
    population = sum(source.population or 0 for source in sources)
    if population > MAX_POPULATION:
        largest = max(sources, key=lambda source: source.population or 0)
        return (
            f"The population is {population} in all, with {largest.population} in "
            f"{largest.name!r}, and method 'closed' takes at most {MAX_POPULATION}. Lower it."
        )
    for product in (product for product in network.products if len(product.steps) > _MOST_STEPS):
        return (
            f"Product {product.name!r} has {len(product.steps)} steps, and method 'closed' takes "
            f"at most {_MOST_STEPS}."
        )
    layout = layout_of(network)
    closed = layout.closed
    if closed.is_constant_loop:
        return None
    queues, steps = int(closed.queueing.sum()), len(closed.means)
    work = sum(len(routing) ** 3 for routing in closed.routings) + queues**3
    work += queues * steps * max(queues, 100)
    is_large = work > _MOST_SPECTRAL_WORK and not closed.has_product_form
    if is_large or convolution_work(closed, np.array([population])) > _MOST_CONVOLUTION_WORK:
        return (
            f"With {queues} stations that can have a queue, {steps} steps and a population of "
            f"{population}, the network is too large for method 'closed'. Merge stations or steps."
        )
    return _too_many_open_jobs(layout, options.effort)


def _too_many_open_jobs(layout: Layout, effort: float) -> str | None:
    """Why the open classes do not fit on the lattice beside the closed ones, if they do not."""
    closed, names = layout.closed, [repr(layout.sources[at].name) for at in layout.open_classes]
    fits = convolution_work(closed, closed.populations.astype(float)) <= budget(
        closed, _MIXED_EFFORT * effort
    )
    if not names or (fits and closed.populations.max() <= MAX_POPULATION):
        return None
    return (
        f"Method 'closed' counts the jobs of the open source{'s' * (len(names) > 1)} "
        f"{', '.join(names[:10])} beside the closed loops, and here that takes too many states. "
        "Raise the effort, or merge open classes."
    )


class ClosedDecomposition(Decomposition):
    """The convolution couples all stations at once, so the network is its own one subsystem."""

    def __init__(self, network: Network, options: Options) -> None:
        """Lay the network out as arrays, and start the iteration."""
        self._network, self._effort = network, options.effort
        self._begin(layout_of(network))

    def _begin(self, layout: Layout) -> None:
        """Start the iteration, unless the network has a solution without one."""
        self._layout, closed = layout, layout.closed
        self._iteration = None
        if closed.queueing.any() and not closed.is_constant_loop:
            effort = self._effort * (_MIXED_EFFORT if layout.open_classes else 1)
            self._iteration = Iteration(closed, layout.stops, chains_of(closed, effort))

    @property
    def subsystems(self) -> Sequence[Subsystem]:
        """The network itself, unless there is nothing to iterate."""
        return () if self._iteration is None else (self,)

    @property
    def one_pass(self) -> bool:
        """Whether the network has product form, and every class its own chain."""
        return self._layout.closed.has_product_form and not self._merges_classes

    @property
    def _merges_classes(self) -> bool:
        """Whether some classes share a chain."""
        return self._iteration is not None and self._iteration.chains.sum(axis=0).max() > 1

    @property
    def name(self) -> str:
        """The station with the most jobs, for a message."""
        assert self._iteration is not None
        return self._layout.names[int(self._iteration.jobs[: len(self._layout.names)].argmax())]

    def update(self) -> tuple[float, float]:
        """Make one sweep, and begin again with more jobs in each reservoir that runs empty."""
        assert self._iteration is not None
        self._iteration.sweep()
        layout, throughputs = self._layout, self._iteration.throughputs
        populations = layout.closed.populations.copy()
        for at in layout.open_classes:
            if throughputs[at] < layout.sources[at].rate * (1 - _EMPTY_RESERVOIR):
                populations[at] *= 2
        if (populations == layout.closed.populations).all():
            return float(throughputs.sum()), 1.0
        larger = layout.with_populations(populations)
        if reason := _too_many_open_jobs(larger, self._effort):
            raise ModelError(f"{reason} Or use simulate().")
        self._begin(larger)
        return self.update()

    def imbalance(self) -> float:
        """The largest relative change of a class's throughput or a station's content."""
        return 0.0 if self._iteration is None else self._iteration.change

    def figures(self) -> Figures:
        """The results of all stations and classes."""
        closed = self._layout.closed
        if self._iteration is not None:
            solution = solution_of(self._iteration)
        else:
            solution = constant_loop(closed) if closed.is_constant_loop else without_queues(closed)
        return closed_figures(self._network, self._layout, solution, self._merges_classes)
