"""Each product's lead time, split into work and waiting by work centre."""

from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.patches import Patch

from netqueue.errors import ModelError
from netqueue.model import Network, Product
from netqueue.model.arguments import listed, require
from netqueue.model.loads import steps_of
from netqueue.model.messages import shown, suggestion
from netqueue.plots.canvas import text_width
from netqueue.plots.charts import check_result
from netqueue.plots.fonts import with_fonts
from netqueue.plots.style import BUSY, FILL, INK, MUTED, literal, new_axes
from netqueue.results import Result
from netqueue.results.bounds.wording import figure_bounds
from netqueue.results.units import scale_of

_MOST_PLOTTED = 30
_WIDTH = 10.0  # inches
_ROOM_FOR_TOTALS = 1.2


def plot_lead_times(
    result: Result, *, products: Iterable[str] | None = None, ax: Axes | None = None
) -> Axes:
    """A bar for each product: its mean waiting and work at each work centre, in the order reached.

    `products` names those to show. By default they are all, or the 30 with the most throughput.
    """
    check_result(result)
    network = result._network
    if network is None or not network.products:
        raise ModelError("The model has no products, so there are no routings to plot.")
    chosen = _chosen(network, result, products)
    totals = [result.classes[product.name] for product in chosen]
    scale = scale_of(network.time_unit, "sojourn_time", [total.sojourn_time for total in totals])
    bound = figure_bounds(result).get("sojourn_time", 0.0)
    ax = new_axes(ax, (_WIDTH, 1.3 + 0.72 * len(chosen)))
    end = _ROOM_FOR_TOTALS * scale.factor * max(total.sojourn_time for total in totals) or 1.0
    longest_name = max(text_width(product.name, 10) for product in chosen)
    per_point = end / max(ax.bbox.width * 72 / ax.figure.dpi - longest_name, 72)

    for row, (product, total) in enumerate(zip(chosen, totals, strict=True)):
        start, spans = 0.0, []
        for name, parts in split_by_station(network, result, product).items():
            waiting, work = (scale.factor * part for part in parts)
            ax.barh(row, [waiting, work], 0.42, [start, start + waiting], color=[FILL, BUSY])
            ax.vlines(start, row - 0.21, row + 0.21, color="white", linewidth=1)
            spans.append((waiting + work, start, name))
            start += waiting + work
        _name_spans(ax, row, spans, per_point, end)
        lead_time = scale.text(total.sojourn_time, bound=bound)
        summary = f"{lead_time}\n{total.flow_factor:.1f} times the work"
        ax.text(start + 5 * per_point, row, summary, fontsize=8, va="center", color=MUTED)

    ax.set_yticks(range(len(chosen)), [literal(product.name) for product in chosen])
    ax.set(xlim=(0, end), ylim=(len(chosen) - 0.45, -0.65), xlabel=scale.heading("Mean lead time"))
    key = [Patch(color=FILL, label="waiting"), Patch(color=BUSY, label="work")]
    ax.legend(handles=key, loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=2, frameon=False)
    return with_fonts(ax)


def _name_spans(
    ax: Axes, row: int, spans: list[tuple[float, float, str]], per_point: float, end: float
) -> None:
    """Name each (length, start, name) where it fits, above the bar or below, longest first."""
    sides: dict[int, list[tuple[float, float]]] = {-1: [], 1: []}
    for _, left, name in sorted(spans, reverse=True):
        right = left + (text_width(name) + 5) * per_point
        for side, taken in sides.items():
            if right < end and all(right <= low or high <= left for low, high in taken):
                taken.append((left, right))
                ax.vlines(left, row, row + 0.4 * side, color=INK, linewidth=0.5)
                x, y = left + 2 * per_point, row + 0.32 * side
                ax.text(x, y, literal(name), fontsize=7.5, va="center_baseline")
                break


def split_by_station(
    network: Network, result: Result, product: Product
) -> dict[str, tuple[float, float]]:
    """The waiting and the work of a job at each station, over all its visits.

    Work is the effective process time. Waiting is the rest, with blocking and waits for a crew.
    """
    split: dict[str, tuple[float, float]] = {}
    steps = result.classes[product.name].steps
    for visit, step in zip(steps_of(network, product), steps, strict=True):
        work = min(visit.process_time.mean, step.sojourn_time)
        waited, worked = split.get(step.station, (0.0, 0.0))
        waited += visit.rate * (step.sojourn_time - work)
        split[step.station] = waited, worked + visit.rate * work
    return split


def _chosen(network: Network, result: Result, names: Iterable[str] | None) -> list[Product]:
    known = {product.name: product for product in network.products}
    if names is None:
        largest = sorted(known, key=lambda name: -result.classes[name].throughput)[:_MOST_PLOTTED]
        return [product for product in network.products if product.name in largest]
    wanted = list(map(str, listed(names, "products")))
    require(wanted, "products", wanted, "at least one name")
    for name in wanted:
        if name not in known:
            hint = suggestion(name, known, "products")
            raise ModelError(f"There is no product {shown(name)}. {hint}")
    return [known[name] for name in wanted]
