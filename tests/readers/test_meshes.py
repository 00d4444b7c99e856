"""Users' meshes."""

import re

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.errors import InputError
from perthoed.readers.companions import file_hash
from tests.support.damage import damaged
from tests.support.meshes import (
    BOX,
    CELLS,
    NO_SURFACES,
    TAGS,
    WRITERS,
    layers,
    load,
    write_gmsh,
    write_vtu,
)
from tests.support.processes import python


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
