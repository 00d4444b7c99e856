"""Users' meshes and voxel models."""

import re

import meshio
import netCDF4
import numpy as np
import pytest
from conftest import python, small_study
from damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.basin.meshing import layered_mesh
from perthoed.errors import InputError
from perthoed.geology.geometry import read_geometry
from perthoed.geology.mesh import VTK_ORDER, grid_mesh
from perthoed.geology.soundness import finish_mesh
from perthoed.readers.companions import file_hash
from perthoed.study.schema import StudyFile

# Two layers of hexahedra in map coordinates, tagged 7 above 3.
BOX = grid_mesh(
    np.linspace(5e5, 5.04e5, 3),
    np.linspace(7e6, 7.003e6, 4),
    np.linspace(-2000, 0, 5)[:, None, None] + np.zeros((4, 3)),
    np.repeat([1, 1, 0, 0], 6).reshape(4, 3, 2),
)
CELLS, TAGS = BOX.cells[:, VTK_ORDER[8]], np.array([7, 3])[BOX.layers]
NO_SURFACES = {"top": None, "bottom": None, "cells": None}


def layers(*tags):
    return [
        {"name": f"L{index}", "conductivity": 2 + index, "tags": list(own)}
        for index, own in enumerate(tags)
    ]


def load(path, tags=([7], [3]), key="mesh", **basin):
    study = small_study(basin=NO_SURFACES | {key: str(path)} | basin, layers=layers(*tags))
    return read_geometry(StudyFile.model_validate(study), layered_mesh).mesh


def write_vtu(path, points=BOX.points, cells=CELLS, kind="hexahedron"):
    tags = np.resize(TAGS, len(cells))
    meshio.write(
        path,
        meshio.Mesh(
            points, [(kind, cells)], cell_data={"MaterialIDs": [0 * tags], "LAYER": [tags]}
        ),
    )
    return path


def write_xdmf(path):
    """In another process, as h5py does not work beside DOLFINx."""
    code = "import sys, meshio; meshio.read(sys.argv[1]).write(sys.argv[2])"
    python("-c", code, write_vtu(path.with_suffix(".vtu")), path, check=True)
    return path


def write_gmsh(path, version=4.1, change=None, **options):
    """Write through Gmsh itself, with gaps in the node numbers and a surface that reuses a tag."""
    import gmsh

    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    numbers = 5 + 3 * np.arange(len(BOX.points))
    for tag, name in ((7, "Shale"), (3, "Granite")):
        gmsh.model.addDiscreteEntity(3, tag)
        if tag == 7:
            gmsh.model.mesh.addNodes(3, tag, numbers, BOX.points.ravel())
        gmsh.model.mesh.addElementsByType(tag, 5, [], numbers[CELLS[tag == TAGS]].ravel())
        gmsh.model.addPhysicalGroup(3, [tag], tag, name)
    gmsh.model.addDiscreteEntity(2, 1)
    gmsh.model.mesh.addElementsByType(
        1, 3, [], numbers[BOX.facet_nodes(BOX.bottom[:2])[:, [0, 1, 3, 2]]].ravel()
    )
    gmsh.model.addPhysicalGroup(2, [1], 7, "Inflow")
    if change:
        change(gmsh.model)
    for name, value in (options | {"MshFileVersion": version}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    gmsh.finalize()
    return path


def write_exodus(path):
    """The blocks are stored out of the order of their ids."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:

        def put(name, values):
            values = np.asarray(values)
            axes = [
                file.createDimension(f"{name}{axis}", length)
                for axis, length in enumerate(values.shape)
            ]
            variable = file.createVariable(
                name, "i4" if values.dtype.kind == "i" else values.dtype, axes
            )
            variable[:] = values
            return variable

        put("eb_prop1", [7, 3])
        put("eb_names", np.array([b"Shale", b"Granite"], "S9").view("S1").reshape(2, 9))
        for name, values in (("ss_prop1", [7]), ("elem_ss1", [13, 14]), ("side_ss1", [5, 5])):
            put(name, values)
        for number, tag in enumerate((7, 3), start=1):
            put(f"connect{number}", CELLS[tag == TAGS] + 1).elem_type = "HEX8"
        put("coord", BOX.points.T)
    return path


def write_dolfinx(path):
    import dolfinx
    from conftest import one_rank

    mesh = dolfinx.mesh.create_box(one_rank().comm, BOX.extent.T, [2, 3, 4])
    cells = np.arange(144, dtype=np.int32)
    values = np.where(dolfinx.mesh.compute_midpoints(mesh, 3, cells)[:, 2] > -1000, 7, 3).astype(
        np.int32
    )
    with dolfinx.io.XDMFFile(mesh.comm, path, "w") as file:
        file.write_mesh(mesh)
        file.write_meshtags(dolfinx.mesh.meshtags(mesh, 3, cells, values), mesh.geometry)
    return path


WRITERS = {
    "a.vtu": write_vtu,
    "a.xdmf": write_xdmf,
    "dolfinx.xdmf": write_dolfinx,
    "a.e": write_exodus,
    "41.msh": write_gmsh,
    "41binary.msh": lambda path: write_gmsh(path, Binary=1),
    "22.msh": lambda path: write_gmsh(path, 2.2),
    "22binary.msh": lambda path: write_gmsh(path, 2.2, Binary=1),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_closed_form(workspace, name):
    WRITERS[name](workspace.folder / name)
    workspace.run(basin=NO_SURFACES | {"mesh": name}, layers=layers([7], [3]), flux={"degree": 0})
    result = meshio.read(workspace.out / "basin.vtu")
    np.testing.assert_allclose(
        result.point_data["temperature"],
        np.interp(-result.points[:, 2], [0, 1000, 2000], [0, 30, 50]),
        atol=1e-7,
    )


@pytest.mark.parametrize("name", ["a.e", "41.msh", "22.msh"])
def test_names_and_surface_tags(tmp_path, name):
    mesh = load(WRITERS[name](tmp_path / name), (["shale"], ["Granite"]), bottom_tags=[7])
    assert (mesh.layers == (mesh.points[mesh.cells, 2].mean(axis=1) < -1000)).all()
    assert (len(mesh.top), len(mesh.bottom)) == (6, 2)


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_mesh_is_refused(tmp_path, name):
    path = WRITERS[name](tmp_path / name)
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(InputError, match=re.escape(name)):
        load(path)


@settings(max_examples=30)  # each starts a process
@given(st.sampled_from(["a.e", "dolfinx.xdmf", "41.msh", "22.msh", "a.vtu"]), st.integers(0, 10**6))
def test_damaged_meshes_are_read_or_refused(tmp_path_factory, name, seed):
    whole = tmp_path_factory.getbasetemp() / name
    content = (whole if whole.exists() else WRITERS[name](whole)).read_bytes()
    (path := whole.with_stem("damaged")).write_bytes(damaged(content, seed))
    try:
        mesh = load(path)
    except InputError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert np.isfinite(mesh.points[mesh.cells]).all()


def test_unsound_meshes_are_refused(tmp_path):
    inverted, apart, tangled = CELLS.copy(), CELLS.copy(), BOX.points.copy()
    inverted[5] = np.roll(inverted[5], 4)
    apart[TAGS == 7] += len(BOX.points)
    tangled[16, 2] += 900
    for cause, changes in {
        r"inverted or flat cells \(1 of 24\), such as volume cell 6": {"cells": inverted},
        "inverted or flat": {"points": tangled},
        "disconnected: it has 2 parts": {"cells": apart, "points": np.vstack([BOX.points] * 2)},
        "repeated cells": {"cells": np.vstack([CELLS, CELLS[:1]])},
        "all tetrahedra or all hexahedra, but it has wedge": {
            "cells": CELLS[:, :6],
            "kind": "wedge",
        },
    }.items():
        with pytest.raises(InputError, match=rf"bad\.vtu: .*{cause}"):
            load(write_vtu(tmp_path / "bad.vtu", **changes))


@pytest.mark.parametrize(
    ("tags", "basin", "cause"),
    [
        (
            ([7], [4]),
            {"layer_array": "LAYER"},
            "no cell has the tag 4 of layers[1].tags; the tags are 3, 7",
        ),
        (([7],), {"layer_array": "LAYER"}, "no layer lists the tags 3"),
        (([7], [3, 7]), {}, "the tag 7 is in both"),
        (([7], [4]), {}, "set basin.layer_array to one of: MaterialIDs: 0; LAYER: 3, 7"),
        (([7], [3]), {"top_tags": ["Top"]}, "no surface has the tag 'Top'"),
    ],
)
def test_unmatched_tags_are_named(tmp_path, tags, basin, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        load(write_vtu(tmp_path / "a.vtu"), tags, **basin)


def volume_of(mesh):
    assert (mesh.layers == (mesh.points[mesh.cells, 2].mean(axis=1) < -1000)).all()
    return len(mesh.cells), len(mesh.points)


def test_a_vtu_in_pieces_of_voxels_with_an_array_of_text(tmp_path):
    def array(name, kind, values, components=1):
        text = " ".join(map(str, np.ravel(values)))
        options = f'type="{kind}" Name="{name}" NumberOfComponents="{components}" format="ascii"'
        return f"<DataArray {options}>{text}</DataArray>"

    pieces = [
        f'<Piece NumberOfPoints="{len(BOX.points)}" NumberOfCells="12">'
        f"<Points>{array('p', 'Float64', BOX.points, 3)}</Points>"
        f"<Cells>{array('connectivity', 'Int64', BOX.cells[tag == TAGS])}"
        f"{array('offsets', 'Int64', 8 * np.arange(1, 13))}{array('types', 'UInt8', [11] * 12)}"
        f"</Cells><CellData>{array('rock', 'String', [65, 0] * 12)}"
        f"{array('tag', 'Int32', [tag] * 12)}</CellData></Piece>"
        for tag in (7, 3)
    ]
    grid = f"<UnstructuredGrid>{''.join(pieces)}</UnstructuredGrid>"
    (path := tmp_path / "a.vtu").write_text(f'<VTKFile type="UnstructuredGrid">{grid}</VTKFile>')
    assert volume_of(load(path)) == (24, 60)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_gmsh_volume_in_two_groups(tmp_path, version):
    path = write_gmsh(
        tmp_path / "a.msh", version, lambda model: model.addPhysicalGroup(3, [3, 7], 1)
    )
    assert volume_of(load(path, (["Shale"], ["Granite"]))) == (24, 60)


def test_gmsh_partitions_and_elements_with_no_group(tmp_path):
    path = write_gmsh(tmp_path / "a.msh", change=lambda model: model.mesh.partition(2))
    assert volume_of(load(path)) == (24, 60)
    with pytest.raises(InputError, match="SaveAll"):
        load(write_gmsh(path, 2.2, SaveAll=1))


def test_gmsh_2_with_one_entity_for_all_its_groups(tmp_path):
    tags = {"gmsh:physical": [TAGS], "gmsh:geometrical": [0 * TAGS]}
    mesh = meshio.Mesh(BOX.points, [("hexahedron", CELLS)], cell_data=tags)
    meshio.gmsh.write(tmp_path / "a.msh", mesh, "2.2", binary=False)
    assert volume_of(load(tmp_path / "a.msh")) == (24, 60)


def test_xdmf_with_mixed_cells_and_steps_in_time(tmp_path):
    write_vtu(tmp_path / "a.vtu")
    code = (
        "import meshio, numpy as np; mesh = meshio.read('a.vtu'); cells = mesh.cells[0].data\n"
        "tags = mesh.cell_data['LAYER'][0]\n"
        "with meshio.xdmf.TimeSeriesWriter('steps.xmf') as file:\n"
        "    file.write_points_cells(mesh.points, mesh.cells)\n"
        "    for time in (0, 1): file.write_data(time, cell_data={'tag': [time * tags]})\n"
        "blocks = [('quad', cells[:2, :4]), ('hexahedron', cells)]\n"
        "data = {'tag': [np.array([5, 5]), tags]}\n"
        "meshio.Mesh(mesh.points, blocks, cell_data=data).write('mixed.xdmf')"
    )
    python("-c", code, cwd=tmp_path, check=True)
    assert volume_of(load(tmp_path / "steps.xmf")) == (24, 60)
    assert len(load(tmp_path / "mixed.xdmf", bottom_tags=[5]).bottom) == 2
    before = file_hash(tmp_path / "steps.xmf")
    (tmp_path / "steps.h5").write_bytes(b"other")
    assert file_hash(tmp_path / "steps.xmf") != before


def test_no_heat_enters_through_a_cavitys_roof():
    solid = np.ones(27, dtype=bool)
    solid[13] = False
    edges = np.arange(4.0)
    box = grid_mesh(edges, edges, edges[:, None, None] + np.zeros((4, 4)), np.zeros((3, 3, 3), int))
    mesh, notes = finish_mesh(
        "a", box.points, box.cells[solid], box.layers[solid], box.ground_nodes
    )
    assert len(mesh.bottom) == 9
    assert "cavity" in notes[0]


def test_a_saved_gmsh_mesh_gives_the_same_result_again(workspace):
    selection = {"configurations": "reference"}
    first = workspace.run(basin={"mesher": "gmsh"}, selection=selection)
    path = (workspace.out / "basin.msh").rename(workspace.folder / "basin.msh")
    named = [
        {key: layer[key] for key in ("name", "conductivity")} for layer in small_study()["layers"]
    ]
    again = workspace.run(
        basin=NO_SURFACES | {"mesh": str(path), "top_tags": ["top"]},
        layers=named,
        selection=selection,
    )
    assert again["observability"]["reference"] == pytest.approx(
        first["observability"]["reference"], 1e-6
    )


IDS = np.tile([3.0, 3, 7, 8], (2, 3, 1))
EXTENT = {"x": [5e5, 5.04e5], "y": [7e6, 7.003e6], "top": 0, "bottom": -2000}


def write_voxels(folder, form):
    path = folder / ("ids.npy" if form in ("block", "flat") else "ids.txt")
    centres = BOX.points[BOX.cells].mean(axis=1)
    if form == "table":
        np.savetxt(
            path, np.column_stack([centres, IDS.T.ravel()])[::-1], "%.1f", ",", header="x,y,z,id"
        )
        return path, {}
    (np.savetxt if form == "text" else np.save)(path, IDS if form == "block" else IDS.ravel())
    return path, EXTENT | {"cells": [2, 3, 4]}


@pytest.mark.parametrize("form", ["block", "flat", "text", "table"])
def test_voxels(tmp_path, form):
    path, basin = write_voxels(tmp_path, form)
    mesh = load(path, ([7, 8], [3]), "voxels", **basin)
    np.testing.assert_array_equal(mesh.layers, BOX.layers)
    np.testing.assert_allclose(mesh.points, BOX.points)
    assert load(path, key="voxels", air=[8], **basin).ground(np.array([[5.01e5, 7.001e6]])) == -500


@settings(max_examples=200)
@given(st.sampled_from(["block", "text", "table"]), st.integers(0, 10**6))
def test_damaged_voxels_are_read_or_refused(tmp_path_factory, form, seed):
    path, basin = write_voxels(tmp_path_factory.getbasetemp(), form)
    path.write_bytes(damaged(path.read_bytes(), seed))
    try:
        mesh = load(path, ([7, 8], [3]), "voxels", **basin)
    except InputError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert np.isfinite(mesh.points).all()
