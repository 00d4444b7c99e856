"""The orthonormal basis."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from perthoed.processes.ranks import SERIAL
from perthoed.reduction.space import Space
from tests.support.dense import definite, seeds


@given(seeds, st.sampled_from([1.0, 1e-5, 1e-11, 0.0]))
def test_space_stays_orthonormal_for_nearly_dependent_vectors(seed, novelty):
    generator = np.random.default_rng(seed)
    product = definite(generator, 100)
    space, common = Space(SERIAL, 100, lambda rows: rows @ product), generator.normal(size=100)
    for _ in range(24):
        vectors = common + novelty * generator.normal(size=(3, 100))
        np.testing.assert_allclose(space.combine(space.extend(vectors)), vectors, atol=1e-12)
    basis = np.vstack(list(space.blocks()))
    np.testing.assert_allclose(basis @ product @ basis.T, np.eye(len(basis)), atol=1e-12)
    assert len(basis) == (72 if novelty else 1)
