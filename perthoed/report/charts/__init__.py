"""The flat pictures of a result. They use no pyplot, so they need no screen."""

from typing import Any

from matplotlib.figure import Figure

from perthoed.report import style


def new_figure(
    rows: int, columns: int, height: float, width: float = 10, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure, sized in inches, and a flat array of its panels."""
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **options)
    return figure, panels.ravel()


def draw_coverage_frame(axes: Any, subject: str) -> None:
    """Prepare a panel for how often intervals held some subject, in %, against their size."""
    axes.plot([0, 100], [0, 100], color=style.RED, linestyle="--", label="As stated")
    axes.set(xlabel="Stated interval (%)", ylabel=f"{subject} inside it (%)")
    axes.set(xlim=(0, 100), ylim=(0, 100))
