"""The scene's rock: far walls and a slab that show the layers, and a floor of temperature."""

from typing import Any

import numpy as np
import pyvista

from perthoed.numerics.arrays import FloatArray
from perthoed.report import style
from perthoed.report.scene_frame import add_temperature_bar
from perthoed.report.scene_view import View, covering_ticks

SURFACE_OPTIONS = {"algorithm": "dataset_surface"} if pyvista.version_info >= (0, 47) else {}
# Mostly ambient, so that colours match the legend's.
LIGHTING = {"ambient": 0.82, "diffuse": 0.22}
# A face is ground if its outward normal has a larger upward part than this.
GROUND_NORMAL = 0.3


def add_rock(
    plotter: Any, view: View, grid: Any, colours: list[str], bottoms: FloatArray
) -> list[int]:
    """Draw the rock around the wells' bottoms, and return the layers that show in it."""
    surface = _outer_surface(grid)
    is_ground = surface["outwards"][:, 2] > GROUND_NORMAL
    walls = _above(surface.remove_cells(is_ground), view.floor)
    slab = _above(surface, view.bounds[2, 0])
    if slab.n_cells:
        slab = slab.clip("z", origin=(0, 0, view.floor))
    palette = np.array([pyvista.Color(colour).int_rgb for colour in colours], np.uint8)
    layers: set[int] = set()
    wall_opacity = 0.5 if _hides(walls, view, bottoms) else 1.0
    # Walls show from inside alone, so the near ones stay open as the scene is turned.
    for part, culling, opacity in ((walls, "front", wall_opacity), (slab, "back", 1.0)):
        if part.n_cells:
            layers.update(part["layer"].tolist())
            part.cell_data["colour"] = palette[part["layer"]]
            plotter.add_mesh(
                part, scalars="colour", rgb=True, culling=culling, opacity=opacity, **LIGHTING
            )
    _add_rim(plotter, _above(surface.remove_cells(~is_ground), view.floor))
    _add_floor(plotter, grid.slice("z", origin=(*view.centre[:2], view.floor)))
    return sorted(layers)


def _outer_surface(grid: Any) -> Any:
    """Return a grid's boundary with faces turned outwards, whatever its cells' handedness."""
    surface = grid.extract_surface(**SURFACE_OPTIONS)
    faces = surface.regular_faces.copy()
    corners = surface.points[faces]
    # The diagonals of a quadrilateral, or two sides of a triangle.
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
    cells = grid.cell_connectivity.reshape(grid.n_cells, -1)[surface["vtkOriginalCellIds"]]
    outwards = corners.mean(axis=1) - grid.points[cells].mean(axis=1)
    is_reversed = (normals * outwards).sum(axis=1) < 0
    faces[is_reversed] = faces[is_reversed, ::-1]
    normals[is_reversed] *= -1
    outer = pyvista.PolyData.from_regular_faces(surface.points, faces)
    outer.cell_data["layer"] = surface["layer"]
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    outer.cell_data["outwards"] = normals / lengths.clip(1e-300)
    return outer


def _hides(walls: Any, view: View, points: FloatArray) -> bool:
    """Say whether a wall stands in front of a point, as it may where the outline has a bay."""
    if not walls.n_cells:
        return False
    sight = view.camera_axes[2] / view.scale * np.linalg.norm(view.sides * view.scale)
    drawn = walls.remove_cells(walls["outwards"] @ sight >= 0)
    if not drawn.n_cells:
        return False
    # A ray starts a little way off, since a well may be on a wall.
    return any(len(drawn.ray_trace(point + 0.01 * sight, point + sight)[1]) for point in points)


def _above(surface: Any, elevation: float) -> Any:
    if not surface.n_cells:
        return surface
    return surface.clip("z", origin=(0, 0, elevation), invert=False)


def _add_rim(plotter: Any, ground: Any) -> None:
    """Outline the ground, which is not drawn itself."""
    if ground.n_cells:
        rim = ground.extract_feature_edges(
            feature_edges=False, manifold_edges=False, non_manifold_edges=False
        )
        plotter.add_mesh(rim, color=style.GREY, line_width=1.5, lighting=False)


def _add_floor(plotter: Any, floor: Any) -> None:
    if not floor.n_cells:
        return
    ticks = covering_ticks(*floor.get_data_range("temperature"))
    plotter.add_mesh(
        floor,
        scalars="temperature",
        cmap=_temperature_colours(2 * (len(ticks) - 1)),
        clim=(ticks[0], ticks[-1]),
        lighting=False,
        show_scalar_bar=False,
    )
    add_temperature_bar(plotter, ticks)


def _temperature_colours(count: int) -> list[str]:
    """Return the temperature scale without its darkest end, which would hide the boreholes."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    scale = colormaps[style.TEMPERATURE_SCALE]
    return [to_hex(scale(share)) for share in np.linspace(0.03, 0.72, count)]
