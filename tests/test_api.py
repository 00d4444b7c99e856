"""The public API: its example, saved models, and its refusals."""

import re

import numpy as np
import pytest

import perthoed
from tests.support.dense import Dense
from tests.support.files import ROOT
from tests.support.processes import python


def test_docs_example_runs_without_dolfinx(tmp_path):
    page = (ROOT / "docs" / "api.md").read_text()
    code = re.search(r"### Example.*?```python\n(.*?)```", page, re.DOTALL)[1]
    assert len(code.splitlines()) < 30
    barred = "import sys; sys.modules.update(dict.fromkeys(['dolfinx', 'mpi4py', 'petsc4py']))\n"
    check = "assert (abs(belief.mean - truth) < 3 * belief.std).all() and belief.std.max() < 0.3"
    finished = python("-c", barred + code + check, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "api.md").read_text()
    for name in perthoed.__all__:
        assert getattr(perthoed, name).__doc__
        assert f"`{name}" in page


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


MATRIX = np.array([[1.0, 0], [0, 1], [1, 1]])
PRIOR, WHITE, BOX = (
    perthoed.Gaussian([0, 0], np.eye(2)),
    perthoed.Noise(np.eye(3)),
    perthoed.Coefficients([(1, 2)]),
)
TOO_BOLD = perthoed.Coefficients([(1, 2)], coercivity=lambda theta: 5 * theta[0])


def select(matrix=MATRIX, noise=WHITE, count=2, **options):
    return perthoed.select(lambda _: matrix, PRIOR, noise, count, configurations=[[1]], **options)


def model(operators=(np.eye(3),), loads=(MATRIX,), product=None, sensors=None, box=BOX):  # noqa: B008
    identity = np.eye(3)
    return perthoed.MatrixModel(
        operators,
        loads,
        identity if product is None else product,
        identity if sensors is None else sensors,
        box,
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: perthoed.Gaussian([0, 0], [[1, 2], [2, 1]]), "not positive definite"),
        (lambda: perthoed.Gaussian([0, 0], [[1, 0.5], [0, 1]]), "not symmetric"),
        (lambda: perthoed.Gaussian([0], np.eye(2)), "mean has shape"),
        (lambda: perthoed.Gaussian([0, np.nan], np.eye(2)), "NaN"),
        (lambda: perthoed.Noise([[1, 2], [2, 1]]), "not positive definite"),
        (lambda: perthoed.Noise(np.eye(2), scale=0), "scale must be positive"),
        (lambda: select(noise=perthoed.Noise(np.ones((3, 3)))), "not positive definite"),
        (
            lambda: select(noise=perthoed.Noise(lambda i, j: 2.0 - (i == j))),
            "not positive definite",
        ),
        (lambda: select(noise=perthoed.Noise(lambda i, j: np.nan * (i + j))), "NaN"),
        (lambda: select(noise=perthoed.Noise(lambda i, j: 1.0)), "returned shape"),
        (lambda: select(noise=perthoed.Noise(np.eye(4))), "model has 3 sensors"),
        (lambda: select(np.ones((3, 3))), "prior has 2 parameters"),
        (lambda: select(MATRIX * np.nan), "G holds NaN"),
        (lambda: select(count=4), "only 3 sites"),
        (lambda: select(constraints=perthoed.Constraints(sites=[0, 0, 0])), "only 1 sites"),
        (lambda: select(constraints=perthoed.Constraints(existing=[3])), "existing must hold"),
        (lambda: select(constraints=perthoed.Constraints(budget=1)), "needs costs"),
        (lambda: select(criterion="Z"), "unknown criterion"),
        (lambda: select(criterion="prediction"), "needs targets"),
        (lambda: select(criterion="state_observability"), "states' norms"),
        (lambda: select(method="best"), "unknown method"),
        (
            lambda: select(np.ones((200, 2)), perthoed.Noise(np.eye(200)), 9, method="exhaustive"),
            'use method = "exchange"',
        ),
        (lambda: perthoed.posterior(MATRIX, PRIOR, WHITE, [0, 1], [1.0]), "readings has shape"),
        (lambda: model(operators=[np.eye(2)]), r"operators\[0\] has shape"),
        (lambda: model(operators=[np.eye(3)] * 2), "2 operators, but 1 coefficients"),
        (lambda: model(product=-np.eye(3)), "not symmetric positive definite"),
        (lambda: model(sensors=np.full((2, 3), np.inf)), "sensors holds NaN"),
        (lambda: perthoed.reduce(model(loads=[np.ones((3, 2))])), "linearly dependent"),
        (lambda: perthoed.reduce(model(box=TOO_BOLD)), "coercivity is at most"),
        (lambda: perthoed.reduce(model(box=perthoed.Coefficients([(-1, 2)]))), "must be positive"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(perthoed.InputError, match=cause):
        call()
