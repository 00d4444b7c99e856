"""The compiled kernels against LAPACK."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from perthoed.numerics.arrays import first_largest
from perthoed.numerics.batched import as_batch, eigenvalues, relative_to
from perthoed.numerics.largest import largest_eigenvalues
from perthoed.numerics.scores import LARGEST, TRACE, VOLUME, score_batch
from perthoed.numerics.triangles import roots_of
from tests.support.dense import definite, seeds


@given(seeds, st.integers(1, 9), st.sampled_from([1, 5, 128, 300]))
def test_kernels_match_lapack(seed, size, count):
    generator = np.random.default_rng(seed)
    first, second = (np.array([definite(generator, size) for _ in range(count)]) for _ in range(2))
    batch, other = as_batch(first), as_batch(second)
    pencil = [scipy.linalg.eigvalsh(a, b) for a, b in zip(first, second, strict=True)]
    np.testing.assert_allclose(np.sort(eigenvalues(relative_to(batch, other)).T), pencil, 1e-9)
    information = first + 0.25 * np.eye(size)
    relative = np.linalg.eigvals(np.linalg.solve(information, second)).real
    expected = {
        LARGEST: 1 / relative.max(axis=1),
        TRACE: 1 / relative.sum(axis=1),
        VOLUME: relative.prod(axis=1) ** (-1 / size),
    }
    roots, subjects = (roots_of(np.linalg.cholesky(each, upper=True)) for each in (first, second))
    for kind, values in expected.items():
        np.testing.assert_allclose(score_batch(kind, roots, 0.5, subjects), values, 1e-9)


@pytest.mark.parametrize("matrix", [np.zeros((3, 3)), np.eye(3), np.ones((3, 3))])
def test_repeated_and_zero_eigenvalues(matrix):
    found = np.sort(eigenvalues(as_batch(matrix[None]))[:, 0])
    np.testing.assert_allclose(found, np.linalg.eigvalsh(matrix), atol=1e-14)


@given(seeds, st.sampled_from([1, 2, 5, 40]), st.sampled_from([0, 1e-12, 1e-6, 1]), st.booleans())
def test_largest_eigenvalue_when_it_is_repeated_or_stands_alone(seed, size, gap, turned):
    generator = np.random.default_rng(seed)
    values = generator.random((50, size)) ** generator.choice([1, 30])
    values[:, : generator.integers(size + 1)] = 1 - gap * generator.random((50, 1))
    values[:, -1] = 1
    values /= values.sum(axis=1, keepdims=True)
    axes = np.linalg.qr(generator.normal(size=(50, size, size)))[0] if turned else np.eye(size)
    block = as_batch(axes * values[:, None, :] @ np.swapaxes(axes, -1, -2))
    np.testing.assert_allclose(largest_eigenvalues(block, 50), values[:, -1], 1e-9)


def test_nan_is_never_chosen():
    assert first_largest(np.array([np.nan, -3.0, np.nan, -1.0])) == 3
