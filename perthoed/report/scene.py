"""The cut-away of a result. Run as a module, it renders a folder's boreholes.png."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

from perthoed.errors import InputError
from perthoed.readers.files import locate, reading
from perthoed.report import names, style
from perthoed.report.style import KM
from perthoed.results import storage
from perthoed.results.kinds import Assessment, Inference
from perthoed.results.parts import Point

WINDOW = (1500, 1000)
SURFACE_OPTIONS = {"algorithm": "dataset_surface"} if pyvista.version_info >= (0, 47) else {}
LIGHTING = {"ambient": 0.45, "diffuse": 0.6}
TEMPERATURE_BAR = {
    "title": "Temperature (°C)\n",
    "vertical": True,
    "position_x": 0.895,
    "position_y": 0.3,
    "height": 0.5,
    "width": 0.05,
    "fmt": "%.3g",
    "color": style.INK,
    "title_font_size": 20,
    "label_font_size": 18,
}

type LegendEntry = tuple[str, str]  # a label and its colour


def scene(folder: str | Path, *, off_screen: bool = False) -> pyvista.Plotter:
    """Return a result's cut-away as a pyvista plotter, to add to or to show.

    Coordinates are the study's, in km. Rock above the deepest borehole is cut away to a
    translucent shell, and a corner is cut out to show the temperature.

    Args:
        folder: Holds result.json and basin.vtu.
        off_screen: Render without a window.

    Example:
        >>> import pyvista
        >>> plotter = perthoed.scene("results/select", off_screen=True)
        >>> reservoir = pyvista.Sphere(radius=2, center=(380, 6690, -2.5))
        >>> actor = plotter.add_mesh(reservoir, color="red")
        >>> plotter.close()
    """
    result = storage.read_result(Path(folder) / storage.RESULT_FILE)
    path = locate(Path(folder) / names.VTU_MESH)
    with reading(path, "a mesh"):
        grid = pyvista.read(path)
        grid.points = grid.points / KM
        temperature_range = grid.get_data_range("temperature")
    plotter = pyvista.Plotter(off_screen=off_screen, window_size=list(WINDOW))
    plotter.set_background("white")
    _add_rock(plotter, result, grid, temperature_range)
    well_entries = _add_wells(plotter, result)
    _add_numbers(plotter, result)
    _add_legend(plotter, _layer_entries(result) + well_entries)
    _add_frame(plotter, result)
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


def _add_rock(
    plotter: Any, result: Assessment, grid: Any, temperature_range: tuple[float, float]
) -> None:
    extent = np.array(result.extent) / KM
    middle = extent.mean(axis=1)
    bottom, top = extent[2]
    deepest = min(point.z for point in style.main_points(result)) / KM
    # The shell reaches just below the deepest borehole, but leaves some rock solid.
    shell_base = max(deepest - 0.002 * (top - bottom), 0.65 * bottom + 0.35 * top)
    solid, shell = _cut(grid, 2, shell_base)
    west, east = _cut(solid, 0, middle[0])
    south_east, north_east = _cut(east, 1, middle[1])
    corner, _ = _cut(south_east, 2, 0.45 * bottom + 0.55 * top)

    colours = style.layer_colours(result)
    for part, opacity in ((west, 1.0), (north_east, 1.0), (shell, 0.15)):
        if part.n_cells:
            plotter.add_mesh(
                part.extract_surface(**SURFACE_OPTIONS),
                scalars="layer",
                cmap=colours,
                clim=(-0.5, len(colours) - 0.5),
                opacity=opacity,
                show_scalar_bar=False,
                **LIGHTING,
            )
    if corner.n_cells:
        plotter.add_mesh(
            corner.extract_surface(**SURFACE_OPTIONS),
            scalars="temperature",
            cmap="YlOrRd",
            clim=temperature_range,
            n_colors=16,
            scalar_bar_args=dict(TEMPERATURE_BAR),  # a copy, which pyvista may add to
            **LIGHTING,
        )


def _cut(grid: Any, axis: int, position: float) -> tuple[Any, Any]:
    """Return the parts of a grid before and beyond a plane."""
    if not grid.n_cells:
        return grid, grid
    normal = np.eye(3)[axis]
    before, beyond = grid.clip(normal, origin=position * normal, return_clipped=True)
    return before, beyond


def _add_wells(plotter: Any, result: Assessment) -> list[LegendEntry]:
    """Draw each group of points, and return their entries for the legend."""
    main_width = 3 if isinstance(result, Inference) else 5
    entries = []
    for label, points, colour, width in (
        ("Existing well", result.existing, style.GREY, 3),
        ("Target", result.targets, style.GREEN, 1),
        (style.main_label(result), style.main_points(result), style.INK, main_width),
    ):
        if points:
            _add_lines_to_ground(plotter, points, colour, width)
            entries.append((label, colour))
    return entries


def _add_lines_to_ground(plotter: Any, points: Sequence[Point], colour: str, width: int) -> None:
    bottoms = np.array([(point.x, point.y, point.z) for point in points]) / KM
    heads = np.array([style.wellhead(point) for point in points]) / KM
    ends = np.stack([bottoms, heads], axis=1).reshape(-1, 3)
    plotter.add_lines(ends, color=colour, width=width)
    plotter.add_points(
        bottoms,
        color=colour,
        point_size=max(2.4 * width, 8),
        render_points_as_spheres=True,
    )


def _add_numbers(plotter: Any, result: Assessment) -> None:
    groups = style.label_groups(result)
    if not groups:
        return
    heads = np.array([style.wellhead(point) for point, _ in groups]) / KM
    heads[:, 2] *= style.exaggeration(result)  # labels do not follow the scene's scale
    plotter.add_point_labels(
        heads,
        [text for _, text in groups],
        font_size=22,
        text_color=style.INK,
        shape_color="white",
        shape_opacity=0.85,
        margin=4,
        show_points=False,
        always_visible=True,
    )


def _layer_entries(result: Assessment) -> list[LegendEntry]:
    # VTK would read text between dollar signs, or with a bar, as mathematics.
    labels = [name.replace("$", "S").replace("|", "/")[:40] for name in style.layer_names(result)]
    return list(zip(labels, style.layer_colours(result), strict=True))


def _add_legend(plotter: Any, entries: list[LegendEntry]) -> None:
    legend = plotter.add_legend(
        entries,
        bcolor="white",
        face="rectangle",
        size=(0.19, min(0.03 * len(entries), 0.6)),
        loc="upper left",
    )
    # An entry's own colour would pale its text too, so the symbol alone is coloured.
    for index, (label, colour) in enumerate(entries):
        symbol = pyvista.Rectangle(np.array([(0.0, 0, 0), (1, 0, 0), (1, 1, 0)]))
        symbol.cell_data["colour"] = np.array([pyvista.Color(colour).int_rgb], dtype=np.uint8)
        legend.SetEntry(index, symbol, f" {label}", [0.1, 0.1, 0.1])


def _add_frame(plotter: Any, result: Assessment) -> None:
    """Stretch the scene upwards, label its axes, and place the camera."""
    extent = np.array(result.extent) / KM
    stretch = style.exaggeration(result)
    shortest_side = np.ptp(extent, axis=1).min()
    decimals = int(np.clip(1 - np.floor(np.log10(shortest_side)), 0, 6))
    stretched_extent = extent * [[1], [1], [stretch]]
    plotter.set_scale(zscale=stretch)
    plotter.show_bounds(
        bounds=stretched_extent.ravel().tolist(),
        axes_ranges=extent.ravel().tolist(),
        xtitle="Easting (km)",
        ytitle="Northing (km)",
        ztitle="Elevation (km)",
        fmt=f"%.{decimals}f",
        n_zlabels=3,
        location="outer",
        ticks="outside",
        color=style.INK,
        font_size=16,
        use_3d_text=False,
    )
    if stretch > 1:
        plotter.add_text(
            f"Vertical exaggeration {stretch}x",
            position="lower_right",
            font_size=10,
            color=style.INK,
        )
    plotter.view_vector((0.62, -1.0, 0.62))
    plotter.camera.zoom(1.06)


if __name__ == "__main__":
    results = Path(sys.argv[1])
    scene(results, off_screen=True).screenshot(results / names.SCENE_PICTURE)
