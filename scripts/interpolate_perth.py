"""Interpolate GemPy's public Perth Basin picks and write the two layer interfaces.

    pip install ".[geology]"
    python scripts/interpolate_perth.py POINTS.csv ORIENTATIONS.csv

meshes/README.md credits the picks and explains the method.
"""

import argparse
from pathlib import Path

import gempy
import numpy as np
from numpy.typing import NDArray

WEST, EAST, SOUTH, NORTH, BOTTOM, TOP = 337_000, 400_000, 6_640_000, 6_710_000, -18_000, 1_000
SPACING = 700  # divides both sides of the box
LEVELS = 190  # one sample per 100 m

# Too few picks to interpolate.
DROPPED = ["Cadda", "Woodada_Kockatea", "Cattamarra"]
FAULTS = [
    "Abrolhos_Transfer",
    "Coomallo",
    "Eneabba_South",
    "Hypo_fault_W",
    "Hypo_fault_E",
    "Urella_North",
    "Darling",
    "Urella_South",
]
FORMATIONS = ["Cretaceous", "Yarragadee", "Eneabba", "Lesueur", "Permian"]


def sample_formations(points: Path, orientations: Path) -> NDArray[np.int64]:
    """Return the index into FORMATIONS of each voxel, shape (x, y, z); basement comes last."""
    shape = ((EAST - WEST) // SPACING, (NORTH - SOUTH) // SPACING, LEVELS)
    model = gempy.create_geomodel(
        project_name="perth",
        extent=[WEST, EAST, SOUTH, NORTH, BOTTOM, TOP],
        resolution=list(shape),
        importer_helper=gempy.data.ImporterHelper(
            path_to_surface_points=str(points), path_to_orientations=str(orientations)
        ),
    )
    for name in DROPPED:
        gempy.remove_element_by_name(model, name)
    faults = {f"{name} fault": [name] for name in FAULTS}
    gempy.map_stack_to_surfaces(model, faults | {"sediments": FORMATIONS})
    gempy.set_is_fault(model, list(faults))
    # Faults offset the sediments but not each other: the picks do not say which is older.
    offsets = np.zeros((len(FAULTS) + 1,) * 2, dtype=bool)
    offsets[:-1, -1] = True
    model.structural_frame.fault_relations = offsets
    model.interpolation_options.mesh_extraction = False
    identifiers = gempy.compute_model(model).raw_arrays.lith_block
    return np.rint(identifiers).astype(np.int64).reshape(shape) - len(FAULTS) - 1


def write_base(path: Path, above: NDArray[np.bool_]) -> None:
    """Write, as an ESRI ASCII grid, the elevation that keeps each column's thickness of `above`."""
    elevation = TOP - above.mean(axis=2) * (TOP - BOTTOM)
    header = (
        f"ncols {elevation.shape[0]}\nnrows {elevation.shape[1]}\n"
        f"xllcorner {WEST}\nyllcorner {SOUTH}\ncellsize {SPACING}"
    )
    np.savetxt(path, elevation.T[::-1], fmt="%.0f", header=header, comments="")
    print(f"{path}: {above.mean():.1%} of the box lies above")


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the Perth Basin's layer interfaces.")
    parser.add_argument("points", type=Path, help="Paper_GU2F_sc_faults_topo_Points.csv")
    parser.add_argument("orientations", type=Path, help="Paper_GU2F_sc_faults_topo_Foliations.csv")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "meshes")
    arguments = parser.parse_args()
    formations = sample_formations(arguments.points, arguments.orientations)
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in ("Yarragadee", "Lesueur"):
        write_base(arguments.out / f"base_{name.lower()}.asc", formations <= FORMATIONS.index(name))


if __name__ == "__main__":
    main()
