"""The cut-away of a result. Run as a module, it renders a folder's boreholes.png."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista

from perthoed.arrays import FloatArray
from perthoed.errors import InputError
from perthoed.readers.files import locate, read_text, reading
from perthoed.report import Record, style
from perthoed.study.loading import RESULT_FORMAT

WINDOW = (1500, 1000)
SURFACE_OPTIONS = {"algorithm": "dataset_surface"} if pyvista.version_info >= (0, 47) else {}


def scene(folder: str | Path, *, off_screen: bool = False) -> pyvista.Plotter:
    """Return a result's cut-away as a pyvista plotter, to add to or to show.

    Coordinates are the study's, in km. Rock above the deepest borehole is cut away to a
    translucent shell, and a corner is cut out to show the temperature.

    Args:
        folder: Holds result.json and basin.vtu.
        off_screen: Render without a window.
    """
    with reading(path := locate(Path(folder) / "result.json"), "a result"):
        record = json.loads(read_text(path))
        if record["format"] != RESULT_FORMAT:
            raise InputError(f"{path}: format {record['format']!r} needs a newer perthoed")
        extent, names = np.array(record["extent"]) / 1000, style.layer_names(record)
    with reading(path := locate(Path(folder) / "basin.vtu"), "a mesh"):
        grid = pyvista.read(path)
        grid.points = grid.points / 1000
        temperatures = grid.get_data_range("temperature")
    plotter = pyvista.Plotter(off_screen=off_screen, window_size=list(WINDOW))
    plotter.set_background("white")
    _add_rock(plotter, grid, record, extent, temperatures)
    legend: list[Any] = [
        # VTK would read text between dollar signs, or with a bar, as mathematics.
        [name.replace("$", "S").replace("|", "/")[:40], style.layer_colour(index)]
        for index, name in enumerate(names)
    ]
    legend += _add_boreholes(plotter, record)
    box = plotter.add_legend(
        legend,
        bcolor="white",
        face="rectangle",
        size=(0.19, min(0.03 * len(legend), 0.6)),
        loc="upper left",
    )
    for index, (_, colour) in enumerate(legend):  # an entry's own colour would pale its text too
        symbol = pyvista.Rectangle(np.array([(0.0, 0, 0), (1, 0, 0), (1, 1, 0)]))
        symbol.cell_data["colour"] = np.array([pyvista.Color(colour).int_rgb], dtype=np.uint8)
        box.SetEntry(index, symbol, f" {box.GetEntryString(index)}", [0.1, 0.1, 0.1])
    _add_frame(plotter, extent, style.exaggeration(record))
    return plotter


def show(folder: Path) -> None:
    """Open a result's scene in a window, and wait until it is closed."""
    screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    plotter = scene(folder, off_screen=pyvista.OFF_SCREEN or not screen)
    if not screen and not pyvista.OFF_SCREEN:
        raise InputError(f"there is no display for a window; open {folder / 'report.html'} instead")
    plotter.show(title=f"perthoed: {folder}")


def _add_rock(
    plotter: Any, grid: Any, record: Record, extent: FloatArray, temperatures: Any
) -> None:
    middle, (bottom, top) = extent.mean(axis=1), extent[2]
    deepest = min(point["z"] for point in style.main_points(record)) / 1000
    rock, lid = _cut(grid, 2, max(deepest - 0.002 * (top - bottom), 0.65 * bottom + 0.35 * top))
    west, east = _cut(rock, 0, middle[0])
    corner, north = _cut(east, 1, middle[1])
    corner, _ = _cut(corner, 2, 0.45 * bottom + 0.55 * top)
    colours = [style.layer_colour(index) for index in range(len(record["layer_cells"]))]
    by_layer = {
        "scalars": "layer",
        "cmap": colours,
        "clim": (-0.5, len(colours) - 0.5),
        "show_scalar_bar": False,
    }
    light = {"ambient": 0.45, "diffuse": 0.6}
    for part, opacity in ((west, 1.0), (north, 1.0), (lid, 0.15)):
        if part.n_cells:
            plotter.add_mesh(_skin(part), opacity=opacity, **by_layer, **light)
    if corner.n_cells:
        bar = {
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
        plotter.add_mesh(
            _skin(corner),
            scalars="temperature",
            cmap="YlOrRd",
            clim=temperatures,
            n_colors=16,
            scalar_bar_args=bar,
            **light,
        )


def _cut(grid: Any, axis: int, position: float) -> tuple[Any, Any]:
    """Return the parts of a grid before and beyond a plane."""
    normal = np.eye(3)[axis]
    parts = (
        grid.clip(normal, origin=position * normal, return_clipped=True)
        if grid.n_cells
        else [grid] * 2
    )
    return parts[0], parts[1]


def _skin(grid: Any) -> Any:
    return grid.extract_surface(**SURFACE_OPTIONS)


def _add_boreholes(plotter: Any, record: Record) -> list[Any]:
    """Draw each group of points, and return their entries for the legend."""
    main = "Reading" if record["command"] == "infer" else "Borehole"
    legend = []
    for label, points, colour, width in (
        ("Existing well", record["existing"], style.GREY, 3),
        ("Target", record["targets"], style.GREEN, 1),
        (main, style.main_points(record), style.INK, 5 if main == "Borehole" else 3),
    ):
        if points:
            ends = (
                np.array(
                    [[(p["x"], p["y"], p["z"] + up * p["depth"]) for up in (0, 1)] for p in points]
                )
                / 1000
            )
            plotter.add_lines(ends.reshape(-1, 3), color=colour, width=width)
            plotter.add_points(
                ends[:, 0],
                color=colour,
                point_size=max(2.4 * width, 8),
                render_points_as_spheres=True,
            )
            legend.append([label, colour])
    if groups := style.label_groups(record):
        heads = np.array([(p["x"], p["y"], p["z"] + p["depth"]) for p, _ in groups]) / 1000
        heads[:, 2] *= style.exaggeration(record)  # labels do not follow the scene's scale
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
    return legend


def _add_frame(plotter: Any, extent: FloatArray, stretch: int) -> None:
    plotter.set_scale(zscale=stretch)
    sizes = np.ptp(extent, axis=1)
    digits = int(np.clip(1 - np.floor(np.log10(sizes.min())), 0, 6))
    plotter.show_bounds(
        bounds=(extent * [[1], [1], [stretch]]).ravel().tolist(),
        axes_ranges=extent.ravel().tolist(),
        xtitle="Easting (km)",
        ytitle="Northing (km)",
        ztitle="Elevation (km)",
        fmt=f"%.{digits}f",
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
    scene(sys.argv[1], off_screen=True).screenshot(Path(sys.argv[1]) / "boreholes.png")
