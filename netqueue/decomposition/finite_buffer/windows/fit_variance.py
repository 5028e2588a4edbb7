"""How much of a network's variance is its own, and how much comes from fits with too few phases."""

from netqueue.decomposition.finite_buffer.fits import Fits
from netqueue.decomposition.finite_buffer.layout import offered_rates


def added_variance(fits: Fits) -> float:
    """The share of the fitted network's variance that its true times do not have.

    A network's variance is a sum of its nodes' SCVs. Each counts by the square of the node's load
    in an unhindered flow, over the highest load.
    """
    rates = offered_rates({node: fit.mean for node, fit in fits.items()})
    loads = {node: rates[node] * fit.mean / node.servers for node, fit in fits.items()}
    highest = max(loads.values())
    weights = {node: (load / highest) ** 2 for node, load in loads.items()}
    true = sum(weights[node] * min(fit.scv, fit.fitted_scv) for node, fit in fits.items())
    fitted = sum(weights[node] * fit.fitted_scv for node, fit in fits.items())
    return 1 - true / fitted
