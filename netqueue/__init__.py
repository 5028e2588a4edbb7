"""Predict how a production line or other queueing network performs.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

import typing as _typing
from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec

from netqueue.errors import (
    ConvergenceError,
    DeadlockError,
    ModelError,
    NetqueueError,
    UnstableError,
)

__version__ = "1.0.0"

__all__ = [
    "ConvergenceError",
    "Crew",
    "DeadlockError",
    "ModelError",
    "NetqueueError",
    "Network",
    "Product",
    "Result",
    "Route",
    "Source",
    "Station",
    "Time",
    "UnstableError",
    "compare",
    "fit_log",
    "load",
    "mean_wait",
    "optimize_buffers",
    "optimize_population",
    "optimize_servers",
    "plot",
    "plot_buffer",
    "plot_convergence",
    "plot_lead_times",
    "rank_improvements",
    "report",
    "save",
    "simulate",
    "slotted_delays",
    "solve",
    "stock_point",
    "sweep",
]

if _typing.TYPE_CHECKING:
    from netqueue.decomposition import solve
    from netqueue.files import load, save
    from netqueue.logs import fit_log
    from netqueue.model import Crew, Network, Product, Route, Source, Station, Time
    from netqueue.plots import plot, plot_buffer, plot_convergence, plot_lead_times
    from netqueue.results import Result
    from netqueue.simulation import simulate
    from netqueue.studies.buffers import optimize_buffers
    from netqueue.studies.comparison import compare
    from netqueue.studies.population import optimize_population
    from netqueue.studies.ranking import rank_improvements
    from netqueue.studies.report import report
    from netqueue.studies.servers import optimize_servers
    from netqueue.studies.sweeps import sweep
    from netqueue.systems import mean_wait, slotted_delays, stock_point
else:
    if _find_spec("netqueue.nodes") is None:
        nodes = _import_module("netqueue.checkout").load_nodes()

    # Each name loads on first use, which keeps numba, pandas and matplotlib out of the import.
    _HOMES = {
        "decomposition": ("solve",),
        "files": ("load", "save"),
        "logs": ("fit_log",),
        "model": ("Crew", "Network", "Product", "Route", "Source", "Station", "Time"),
        "plots": ("plot", "plot_buffer", "plot_convergence", "plot_lead_times"),
        "results": ("Result",),
        "simulation": ("simulate",),
        "studies.buffers": ("optimize_buffers",),
        "studies.comparison": ("compare",),
        "studies.population": ("optimize_population",),
        "studies.ranking": ("rank_improvements",),
        "studies.report": ("report",),
        "studies.servers": ("optimize_servers",),
        "studies.sweeps": ("sweep",),
        "systems": ("mean_wait", "slotted_delays", "stock_point"),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"netqueue.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'netqueue' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
