"""The cut-away of a result. Run as a module, it renders a folder's boreholes.png."""

import os
import sys
from pathlib import Path
from typing import Any

import pyvista

from perthoed.errors import InputError
from perthoed.readers.files import locate, reading
from perthoed.report import names, style
from perthoed.report.scene_frame import LegendEntry, add_axes, add_caption, add_legend, place_camera
from perthoed.report.scene_rock import add_rock
from perthoed.report.scene_view import WINDOW, View, choose_view
from perthoed.report.scene_wells import add_numbers, add_wells, well_bottoms
from perthoed.report.style import KM
from perthoed.results import storage
from perthoed.results.kinds import Assessment


def scene(folder: str | Path, *, off_screen: bool = False) -> pyvista.Plotter:
    """Return a result's cut-away as a pyvista plotter, to add to or to show.

    The upper part of the basin is an open box in which the boreholes stand. Its walls show the
    layers, and its floor, a level cut below the deepest borehole, shows the temperature.
    Coordinates are the study's, in km. What you add gets the same vertical exaggeration.

    Args:
        folder: Holds result.json and basin.vtu.
        off_screen: Render without a window.

    Example:
        >>> import pyvista
        >>> plotter = perthoed.scene("results/select", off_screen=True)
        >>> reservoir = pyvista.Sphere(radius=0.5, center=(380, 6690, -0.5))
        >>> actor = plotter.add_mesh(reservoir, color="red")
        >>> plotter.close()
    """
    result = storage.read_result(Path(folder) / storage.RESULT_FILE)
    path = locate(Path(folder) / names.VTU_MESH)
    with reading(path, "a mesh"):
        grid = pyvista.read(path)
        grid.points = grid.points / KM
        # A mesh that lacks either array is reported as unreadable.
        grid.set_active_scalars("layer")
        grid.set_active_scalars("temperature")
    view = choose_view(result)
    plotter: Any = pyvista.Plotter(off_screen=off_screen, window_size=list(WINDOW))
    plotter.set_background("white")
    colours = style.layer_colours(result)
    labels = style.layer_names(result)
    layers = add_rock(plotter, view, grid, colours, well_bottoms(view, result))
    entries = add_wells(plotter, view, result)
    entries += [LegendEntry(labels[layer], colours[layer]) for layer in layers]
    legend_size = add_legend(plotter, entries)
    add_caption(plotter, _caption(result, view))
    pixel = place_camera(plotter, view, legend_size)
    add_axes(plotter, view, pixel)
    add_numbers(plotter, view, result, pixel)
    plotter.set_scale(zscale=view.stretch, reset_camera=False)
    return plotter


def show(folder: Path) -> None:
    """Open a result's scene in a window, and wait until it is closed."""
    has_display = _has_display()
    # The scene comes first, so that a bad folder is reported with or without a display.
    plotter = scene(folder, off_screen=pyvista.OFF_SCREEN or not has_display)
    if not has_display and not pyvista.OFF_SCREEN:
        raise InputError(f"there is no display for a window; open {folder / names.REPORT} instead")
    plotter.show(title=f"perthoed: {folder}")


def _has_display() -> bool:
    return sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ


def _caption(result: Assessment, view: View) -> str:
    """Say how the picture differs from the basin."""
    sentences = [f"Temperature at elevation {view.length(view.floor)}."]
    base = view.bounds[2, 0]
    if base > result.extent[2][0] / KM:
        sentences.append(f"Rock below {view.length(base)} is not shown.")
    if view.stretch > 1:
        sentences.append(f"Vertical exaggeration {view.stretch}×.")
    hidden = sum(not view.shows(target.z / KM) for target in result.targets)
    first_line = f"Targets below the cut: {hidden}.\n" if hidden else ""
    return first_line + "  ".join(sentences)


if __name__ == "__main__":
    results = Path(sys.argv[1])
    scene(results, off_screen=True).screenshot(results / names.SCENE_PICTURE)
