"""How much of a network's variance is its own, and how much comes from fits with too few phases."""

from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.layout import offered_rates


class FitVariance:
    """A network's variance, as a sum of its nodes' SCVs.

    Each counts by the square of the node's load in an unhindered flow, over the highest load.
    """

    def __init__(self, fits: Fits) -> None:
        """Find the `true` and the `fitted` variance, and the `added_share` of the latter."""
        rates = offered_rates({node: fit.mean for node, fit in fits.items()})
        loads = {node: rates[node] * fit.mean / node.servers for node, fit in fits.items()}
        highest = max(loads.values())
        self._weights = {node: (load / highest) ** 2 for node, load in loads.items()}
        self.true = sum(self._weights[n] * min(f.scv, f.fitted_scv) for n, f in fits.items())
        self.fitted = self.under(fits)
        self.added_share = 1 - self.true / self.fitted

    def under(self, fits: Fits) -> float:
        """The variance that the network has under other `fits` of the same nodes."""
        return sum(self._weights[node] * fit.fitted_scv for node, fit in fits.items())
