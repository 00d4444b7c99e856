"""The flat pictures of a result. They use no pyplot, so they need no screen."""

from typing import Any

from matplotlib.figure import Figure


def new_figure(
    rows: int, columns: int, height: float, width: float = 10, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure, sized in inches, and a flat array of its panels."""
    figure = Figure(figsize=(width, height), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **options)
    return figure, panels.ravel()
