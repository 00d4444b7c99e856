"""Reduced models that are saved and loaded."""

import numpy as np
import pytest

import perthoed
from tests.support.dense import Dense


def test_saved_model_gives_the_same_answers(tmp_path):
    dense, path = Dense.random(0), tmp_path / "model.npz"
    reduced = perthoed.reduce(dense.model(), checks=100)
    reduced.save(path)
    with np.load(path, allow_pickle=False) as file:
        assert file["format"] == 1
    expected = perthoed.select(reduced, dense.prior, dense.noise, 4, configurations=20)
    for origin in (dense.model(), perthoed.Coefficients(dense.bounds)):
        loaded = perthoed.ReducedModel.load(path, origin)
        np.testing.assert_array_equal(loaded([1, 2, 0.6]), reduced([1, 2, 0.6]))
        assert (loaded.bound([1, 2, 1]), loaded.error_bound) == (
            reduced.bound([1, 2, 1]),
            reduced.error_bound,
        )
        design = perthoed.select(loaded, dense.prior, dense.noise, 4, configurations=20)
        assert design.sensors.tolist() == expected.sensors.tolist()


def test_saved_model_is_refused_when_it_does_not_fit(tmp_path):
    dense, path = Dense.random(0), tmp_path / "model.npz"
    perthoed.reduce(dense.model(), 1e-2, checks=10).save(path)
    with pytest.raises(perthoed.InputError, match="other matrices"):
        perthoed.ReducedModel.load(path, Dense.random(1).model())
    with pytest.raises(perthoed.InputError, match="other coefficients"):
        perthoed.ReducedModel.load(path, perthoed.Coefficients(dense.bounds, operator=np.sqrt))
    np.savez(tmp_path / "newer.npz", format=2)
    with pytest.raises(perthoed.InputError, match="format 2"):
        perthoed.ReducedModel.load(tmp_path / "newer.npz", dense.model())
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(perthoed.InputError, match=r"model\.npz: cannot be read"):
        perthoed.ReducedModel.load(path, dense.model())
