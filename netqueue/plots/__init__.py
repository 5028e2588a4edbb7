"""Pictures of networks and results. Each function takes and returns matplotlib Axes."""

from netqueue.plots.charts import plot_buffer, plot_convergence
from netqueue.plots.lead_times import plot_lead_times
from netqueue.plots.plant import plot

__all__ = ["plot", "plot_buffer", "plot_convergence", "plot_lead_times"]
