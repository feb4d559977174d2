"""The figures of the manual."""

from collections.abc import Mapping

from .tables import DOCS


def plot(name: str, curves: Mapping[str, Mapping[float, float]], xlabel: str, ylabel: str) -> None:
    """Each curve maps x, on a logarithmic scale, to y."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import StrMethodFormatter

    figure = Figure(figsize=(7.2, 3.6), layout="constrained")
    axes = figure.subplots()
    for (label, points), marker in zip(curves.items(), "os^*DvP"):
        axes.plot(*zip(*sorted(points.items())), marker=marker, markersize=7, label=label)
    axes.set(xscale="log", xlabel=xlabel, ylabel=ylabel)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.legend(frameon=False, loc="outside right center")
    figure.savefig(DOCS / name, dpi=130, metadata={"Software": None})
