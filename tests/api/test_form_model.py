"""A user's own DOLFINx forms, against the same problem as matrices."""

import re

from mpi4py import MPI  # isort: skip  # loads the library that DOLFINx needs
import basix.ufl
import dolfinx
import numpy as np
import pytest
import ufl

import perthoed
from perthoed.errors import InputError
from tests.support.files import ROOT
from tests.support.processes import python

# Follows the manual's example. It assembles the same forms on each rank alone.
COMPARISON = """
def as_matrices():
    names = {}
    exec(source.split("model =")[0].replace("COMM_WORLD", "COMM_SELF"), names)
    space, bc = names["space"], names["inlet"]
    free = np.setdiff1d(np.arange(space.dofmap.index_map.size_local), bc.dof_indices()[0])
    terms = [
        fem.assemble_matrix(fem.form(names[name])).to_dense()[np.ix_(free, free)]
        for name in ("mixing", "flow")
    ]
    loads = np.array([fem.assemble_vector(fem.form(each)).array[free] for each in names["leaks"]])
    nodes = space.tabulate_dof_coordinates()[free, :2]
    rows = np.linalg.norm(points[:, None] - nodes, axis=2) < 1e-9
    assert (rows.sum(axis=1) == 1).all()
    return perthoed.MatrixModel(terms, [loads.T], terms[0], rows.astype(float), box)

plain = as_matrices()
theta = [0.07, 1.5]
np.testing.assert_allclose(model(theta), plain(theta), atol=1e-10)
np.testing.assert_allclose(reduced(theta), plain(theta), atol=1e-4)
theirs = perthoed.select(perthoed.reduce(plain), prior, noise, 4, criterion="A")
assert sorted(theirs.sensors) == sorted(design.sensors)
ours, exact = (perthoed.analyse(m, prior, noise, design.sensors, theta) for m in (model, plain))
np.testing.assert_allclose(ours.brackets.continuity, exact.brackets.continuity)
direct = perthoed.select(model, prior, noise, 4, criterion="A", configurations=[theta])
assert direct.worst <= design.worst

if MPI.COMM_WORLD.size == 1:
    reduced.save("saved.npz")
else:  # what one rank saved
    assert perthoed.ReducedModel.load("saved.npz", model).bound(theta) < 1e-4
    reduced.save("again.npz")
    options = {"ksp_type": "gmres", "pc_type": "bjacobi"}
    default_box = perthoed.Coefficients(box.bounds)
    other = perthoed.FormModel(
        [mixing, flow], leaks, mixing, points, default_box, bcs=[inlet], petsc_options=options
    )
    np.testing.assert_allclose(other(theta), plain(theta), atol=1e-6)
    assert perthoed.reduce(other, 1e-2, checks=50).bound(theta) < 1e-2
print("agreed")
"""


def test_the_manuals_example_on_one_rank_and_on_two(tmp_path):
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    source = re.search(r"### Example: your own DOLFINx.*?```python\n(.*?)```", page, re.S)[1]
    assert len(source.split("\n")) < 40
    for ranks in (1, 2):
        finished = python(
            "-c", f"source = {source!r}\n{source}{COMPARISON}", ranks=ranks, cwd=tmp_path
        )
        assert finished.stdout.count("agreed") == ranks, finished.stderr


@pytest.fixture(scope="module")
def square():
    return dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 3, 3)


@pytest.mark.parametrize("family", ["Lagrange", "N1curl"])
def test_vector_spaces_read_a_field_that_they_hold_exactly(square, family):
    shape = {"shape": (2,)} if family == "Lagrange" else {}
    space = dolfinx.fem.functionspace(square, basix.ufl.element(family, "triangle", 2, **shape))
    test = ufl.TestFunction(space)
    mass = ufl.inner(ufl.TrialFunction(space), test) * ufl.dx
    x, y = ufl.SpatialCoordinate(square)
    load = ufl.inner(ufl.as_vector([1 + y, 2 * x]), test) * ufl.dx
    box = perthoed.Coefficients([(1, 3)], load=lambda theta: [1, theta[0]])
    loads = [[load], [load]]

    at_points = perthoed.FormModel([mass], loads, mass, [[0.2, 0.7], [1, 1]], box)
    np.testing.assert_allclose(at_points([2]).ravel(), 1.5 * np.array([1.7, 0.4, 2, 2]))
    by_form = perthoed.FormModel([mass], loads, mass, [load], box)
    assert by_form([2]).item() == pytest.approx(1.5 * 11 / 3)


def test_wrong_forms_are_named(square):
    space = dolfinx.fem.functionspace(square, ("Lagrange", 1))
    test = ufl.TestFunction(space)
    mass = ufl.TrialFunction(space) * test * ufl.dx
    arguments = {
        "operators": [mass],
        "loads": [test * ufl.dx],
        "product": mass,
        "sensors": [[0.5, 0.5]],
        "coefficients": perthoed.Coefficients([(1, 2)]),
    }
    lifted = dolfinx.fem.dirichletbc(1.0, np.array([0], dtype=np.int32), space)
    for change, words in (
        ({"bcs": [lifted]}, r"bcs\[0\] is not zero"),
        ({"sensors": [[0.5, 0.5], [2, 0]]}, r"sensors\[1\], at \[2.0, 0.0\], is outside"),
        ({"loads": [mass]}, r"loads\[0\]\[0\] must be a linear"),
        ({"operators": [mass, mass]}, "2 operators, but 1 coefficients"),
    ):
        with pytest.raises(InputError, match=words):
            perthoed.FormModel(**arguments | change)


def rod(width=1.0, **options):
    """Return a reading of -u'' = 1 / width², with u = 0 on the left."""
    square = dolfinx.mesh.create_rectangle(
        MPI.COMM_SELF, [[0, 0], [width, width]], [10, 10], dolfinx.mesh.CellType.quadrilateral
    )
    space = dolfinx.fem.functionspace(square, ("Lagrange", 2))
    trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
    stiffness = ufl.inner(ufl.grad(trial), ufl.grad(test)) * ufl.dx
    left = dolfinx.fem.locate_dofs_geometrical(space, lambda x: x[0] < 1e-3 * width)
    return perthoed.FormModel(
        [stiffness],
        [test / width**2 * ufl.dx],
        stiffness,
        [[0.503 * width, 0.297 * width]],
        perthoed.Coefficients([(0.5, 2)]),
        bcs=[dolfinx.fem.dirichletbc(0.0, left, space)],
        **options,
    )([1.0]).item()


EXACT_IN_ROD = 0.503 - 0.503**2 / 2


@pytest.mark.parametrize("width", [1e-7, 1e-5, 1e5])
def test_point_sensors_are_exact_at_any_scale(width):
    assert rod(width) == pytest.approx(EXACT_IN_ROD, rel=1e-7)


def test_a_users_own_solver_is_not_trusted():
    direct = {"ksp_type": "preonly", "pc_type": "lu"}
    assert rod(petsc_options=direct) == pytest.approx(EXACT_IN_ROD)
    loose = {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": 1e-2}
    assert rod(petsc_options=loose) == pytest.approx(EXACT_IN_ROD)
    with pytest.raises(perthoed.ConvergenceError, match=r"leaves .* of the load"):
        rod(petsc_options={"ksp_type": "preonly"})
