"""The full solve in rock that varies, its random fields, and the waves that stand in for it."""

import numpy as np
import pytest

from perthoed.bayes.fields import SHAPES
from perthoed.model.refraction import Wave
from perthoed.model.variation import Sizes
from perthoed.rehearsal.lattice import Lattice
from perthoed.rehearsal.varied_basin import VariedBasin
from tests.support.flat_layers import BASES, LAYERS, UNIFORM_FLUX, WIDTH, flat

CONDUCTIVITIES = np.array([conductivity for _, conductivity in LAYERS])
SIZES = Sizes(0.1, np.full(3, 0.1), 0.03, 1.0, 4000.0, "gaussian")


def solver(workspace, cells, mesher, depths, heat=(0, 0, 0)):
    """Return a function from θ and the causes along x to the temperatures at x = 0."""
    stages = workspace.stages(**flat(cells, mesher, heat), flux=UNIFORM_FLUX)
    lattice = Lattice.over(stages.domain.extent[:2], 500)
    basin = VariedBasin(stages.problem, lattice)
    probes, _ = stages.domain.probes(np.array([(0, 3000, -depth) for depth in depths], float))
    x = lattice.positions[:, :1]
    return lambda theta, causes: basin.potentials(probes, theta, np.array([60.0]), SIZES, causes(x))


@pytest.mark.parametrize("mesher", ["grid", "gmsh"])
def test_even_departures_give_other_flat_layers(workspace, mesher):
    depths = np.array([500, 1500, 3000, 4000])
    heat = np.array([2.0, 0.0, 1.0])
    values = np.array([1.0, -2.0, 0.5, 3.0, -2.0, 1.5])
    solve = solver(workspace, [3, 3, 40], mesher, depths, heat)
    found = solve(CONDUCTIVITIES, lambda x: values + 0 * x)

    steps = np.arange(0.5, 4000)
    layers = np.searchsorted(BASES[:-1] * (1 + 0.03 * values[3:5]), steps)
    flows = 0.06 + 1e-6 * np.cumsum(heat[layers][::-1])[::-1]
    rises = np.cumsum(flows / (CONDUCTIVITIES * np.exp(0.1 * values[:3]))[layers])
    np.testing.assert_allclose(found, 1.5 + rises[depths - 1], atol=0.05)


@pytest.mark.parametrize("cause", range(6))
def test_a_wave_of_each_cause_against_its_closed_form(workspace, cause):
    depths = np.array([500.0, 1500, 2500, 3500])
    theta = np.array([2.5, 2.52, 2.5])
    solve = solver(workspace, [32, 1, 32], "grid", depths)
    wave = Wave(np.pi / WIDTH, BASES[-1:])
    high, low = (
        solve(theta, lambda x, size=size: size * np.cos(wave.wavenumber * x) * np.eye(6)[cause])
        for size in (0.1, -0.1)
    )
    gradients = 0.06 / theta
    z = depths[:, None]
    felt = np.where(z > BASES[:-1], wave.downward(z, BASES[:-1]), -wave.upward(z, BASES[:-1]))
    expected = np.hstack(
        [
            -0.1 * gradients * wave.through_layers(z, BASES),
            0.03 * BASES[:-1] * -np.diff(gradients) * felt,
            wave.downward(z, 0.0),
        ]
    )[:, cause]
    np.testing.assert_allclose((high - low) / 0.2, expected, atol=0.015 * np.abs(expected).max())


@pytest.mark.parametrize("model", SHAPES)
def test_drawn_fields_have_their_covariance(model):
    lattice = Lattice(np.arange(5) * 2000.0, np.array([0, 3000.0]))
    sizes = Sizes(**vars(SIZES) | {"model": model})
    fields = lattice.draw(sizes, 4000, np.random.default_rng(0))
    distances = np.linalg.norm(lattice.positions, axis=1) / 4000
    expected = {
        "gaussian": np.exp(-(distances**2) / 2),
        "matern": (1 + 3**0.5 * distances) * np.exp(-(3**0.5) * distances),
        "exponential": np.exp(-distances),
    }
    np.testing.assert_allclose(fields @ fields[0] / 4000, expected[model], atol=0.06)
