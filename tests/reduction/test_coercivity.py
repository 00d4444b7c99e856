"""The coercivity that is worked out when the user gives none."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import perthoed
from tests.support.dense import Dense, definite, seeds, true_error


@settings(max_examples=10)
@given(seeds, st.sampled_from(["scaled", "other", "indefinite"]))
def test_the_default_coercivity_gives_a_true_bound(seed, kind):
    dense = Dense.random(seed, unknowns=80, parameters=2, terms=2)
    extra = definite(np.random.default_rng(seed + 1), 80)
    product = {"scaled": 4 * dense.product, "other": dense.product + extra}.get(kind, dense.product)
    if kind == "indefinite":
        dense.operators = [dense.operators[0] - 0.1 * product, dense.operators[1] + 0.1 * product]
    box = perthoed.Coefficients(dense.bounds)
    model = perthoed.MatrixModel(dense.operators, [dense.load], product, np.eye(80), box)
    reduced = perthoed.reduce(model, 1e-2, checks=100)
    assert reduced.coefficients is box
    for theta in np.vstack([dense.thetas(10), [[0.5, 2], [2, 0.5]]]):
        error = true_error(dense.states(theta), reduced(theta), product)
        # At a snapshot both are zero, but for round-off.
        assert error - 1e-12 <= reduced.bound(theta) <= 1e-2


def test_a_coercivity_that_cannot_be_worked_out_is_asked_for():
    box = perthoed.Coefficients([(1, 4), (1, 4)])
    operators = [np.diag([2.0, -1.0]), np.diag([-1.0, 2.0])]
    model = perthoed.MatrixModel(operators, [np.eye(2)], np.eye(2), np.eye(2), box)
    with pytest.raises(perthoed.InputError, match="give Coefficients a coercivity function"):
        perthoed.reduce(model)


def test_the_worked_out_coercivity_survives_saving_and_mends_older_files(tmp_path):
    dense = Dense.random(0, terms=2)
    box = perthoed.Coefficients(dense.bounds)
    model = perthoed.MatrixModel(
        dense.operators, [dense.load], 4 * dense.product, dense.sensors, box
    )
    reduced = perthoed.reduce(model, 1e-2, checks=50)
    reduced.save(tmp_path / "new.npz")
    with np.load(tmp_path / "new.npz") as file:
        entries = {name: file[name] for name in file if name != "coercivity_constants"}
    np.savez(tmp_path / "old.npz", **entries | {"error_bound": reduced.error_bound / 4})
    for name, origin in (("new.npz", box), ("old.npz", model)):
        loaded = perthoed.ReducedModel.load(tmp_path / name, origin)
        assert loaded.bound([0.6, 1.9]) == pytest.approx(reduced.bound([0.6, 1.9]))
        assert loaded.error_bound == pytest.approx(reduced.error_bound, 0.02)
