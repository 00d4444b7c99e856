"""Voxel models."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from perthoed.errors import InputError
from tests.support.damage import damaged
from tests.support.meshes import BOX, load, write_voxels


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
