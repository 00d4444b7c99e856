"""Bad input to the public API names its cause."""

import numpy as np
import pytest

import perthoed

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
