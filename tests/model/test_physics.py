"""The flux field, uncertain heat, the ground's temperature and hot rock, against closed forms."""

import meshio
import numpy as np
import pytest

import perthoed
from perthoed.errors import InputError
from tests.support.dense import dense_posterior
from tests.support.flat_layers import (
    LENGTH,
    UNIFORM_FLUX,
    WHITE_NOISE,
    WIDTH,
    column,
    flat,
    rise,
    selected_temperatures,
)

on_one_and_two_ranks = pytest.mark.parametrize("ranks", [1, 2])


def inferred(workspace, sections, points, values, targets, ranks):
    """Run `infer` as a user would, and return its result."""
    table = workspace.table(
        "readings.csv", "x,y,depth,temperature", np.column_stack([points, values])
    )
    selection = {"targets": str(workspace.table("targets.csv", "x,y,depth", targets))}
    workspace.study(**{"noise": WHITE_NOISE, "flux": UNIFORM_FLUX} | sections, selection=selection)
    finished = workspace.served("infer", table, ranks=ranks)
    assert finished.returncode == 0, finished.stderr
    return perthoed.load_result(workspace.out)


def field_covariance(points, std, length):
    """Return the covariance of the temperatures that the field gives, by a cosine series."""
    orders = np.arange(30)
    shares = (np.arange(600) + 0.5) / 600
    projector = np.cos(np.pi * orders[:, None] * shares) * np.where(orders, 2, 1)[:, None] / 600
    along_x, along_y = (
        projector @ np.exp(-((size * (shares[:, None] - shares) / length) ** 2) / 2) @ projector.T
        for size in (WIDTH, LENGTH)
    )
    wavenumbers = np.pi * np.hypot(orders[:, None] / WIDTH, orders / LENGTH) + 1e-12
    rows = [
        np.outer(np.cos(np.pi * orders * x / WIDTH), np.cos(np.pi * orders * y / LENGTH))
        * rise(wavenumbers, depth)
        for x, y, depth in points
    ]
    system = 1e-3 * std * np.reshape(rows, (len(points), -1))
    return system @ np.kron(along_x, along_y) @ system.T


@pytest.mark.parametrize(("length", "ranks"), [(2000, 1), (2000, 2), (250, 1)])
def test_flux_field_against_a_cosine_series(workspace, length, ranks):
    generator = np.random.default_rng(0)
    points = generator.uniform([0, 0, 1500], [WIDTH, LENGTH, 3300], (16, 3))
    by_flux = column(points[:, 2], 1, np.zeros(3))
    prior = field_covariance(points, 20, length) + 10**2 * np.outer(by_flux, by_flux)
    values = generator.multivariate_normal(60 * by_flux, prior, method="cholesky")
    gain = prior[12:, :12] @ np.linalg.inv(prior[:12, :12] + 0.04 * np.eye(12))
    mean = 60 * by_flux[12:] + gain @ (values - 60 * by_flux)[:12]
    std = np.sqrt(np.diag(prior[12:, 12:] - gain @ prior[:12, 12:]))

    flux = UNIFORM_FLUX | {"local_std": 20, "correlation_length": length}
    sections = flat([40, 30, 24]) | {"flux": flux}
    result = inferred(workspace, sections, points[:12], values[:12], points[12:], ranks)
    # At 250 m the modes hold a small part of the field's variance, and the rest must count too.
    assert result.uncertainty.prior.flux_std == pytest.approx(np.hypot(10, 20), 1e-3)
    assert result.uncertainty.prior.target_std == pytest.approx(np.sqrt(np.diag(prior)[12:]), 0.01)
    assert [target.std for target in result.inferred.targets] == pytest.approx(std, 0.1)
    assert (np.abs([target.mean for target in result.inferred.targets] - mean) < std / 4).all()


@on_one_and_two_ranks
def test_uncertain_heat_against_the_dense_posterior(workspace, ranks):
    depths = np.array([500.0, 1000, 2000, 3000, 3500])
    system = np.column_stack([column(depths, unit[0], unit[1:]) for unit in np.eye(4)])
    values = system @ [55, 2.5, 1, 3.5]
    prior = perthoed.Gaussian([60, 2, 1, 2.5], np.diag([100, 4 / 12, 0, 9 / 12]))
    _, (mean,), (covariance,) = dense_posterior(system[None], values, prior, 0.04 * np.eye(5))

    points = [(3000, 2000, depth) for depth in depths]
    sections = flat([3, 3, 8], heat=([1, 3], 1, [1, 4]))
    result = inferred(workspace, sections, points, values, points[:1], ranks)
    found = [result.inferred.mean_flux, *result.inferred.heat_production]
    assert [each.mean for each in found] == pytest.approx(mean, 1e-4)
    assert [each.std for each in found] == pytest.approx(np.sqrt(np.diag(covariance)), 1e-4)


@on_one_and_two_ranks
def test_a_lapse_rate_that_equals_the_gradient_hides_the_hills(workspace, ranks):
    x, y = np.meshgrid(np.linspace(0, WIDTH, 9), np.linspace(0, LENGTH, 7))
    hills = 400 * np.sin(x / 2000) * np.cos(y / 1500)
    top = workspace.table(
        "top.xyz", "x,y,z", np.column_stack([x.ravel(), y.ravel(), hills.ravel()])
    )
    basin = flat([8, 6, 8])["basin"] | {
        "top": str(top),
        "surface_temperature": 15,
        "lapse_rate": 20,
    }
    layers = [{"name": "Rock", "conductivity": [2, 4]}]
    nodes, temperatures = selected_temperatures(
        workspace, {"basin": basin, "layers": layers}, ranks
    )
    assert np.ptp(nodes[temperatures < 25, 2]) > 700
    np.testing.assert_allclose(temperatures, 15 - 20 * nodes[:, 2] / 1000, atol=1e-4)


@on_one_and_two_ranks
def test_a_map_of_the_grounds_temperature_fades_with_depth(workspace, ranks):
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(0, WIDTH, 33), [0, 3000, LENGTH]))
    wavenumber = np.pi / WIDTH
    ground = np.column_stack([x, y, 12 + 5 * np.cos(wavenumber * x)])
    path = workspace.table("ground.csv", "x,y,temperature", ground)
    basin = flat([32, 2, 16])["basin"] | {"surface_temperature": str(path)}
    layers = [{"name": "Rock", "conductivity": 3}]
    nodes, temperatures = selected_temperatures(
        workspace, {"basin": basin, "layers": layers}, ranks
    )
    fading = np.cosh(wavenumber * (4000 + nodes[:, 2])) / np.cosh(wavenumber * 4000)
    expected = 12 - 0.02 * nodes[:, 2] + 5 * np.cos(wavenumber * nodes[:, 0]) * fading
    np.testing.assert_allclose(temperatures, expected, atol=0.01)


@on_one_and_two_ranks
def test_hot_rock_against_the_non_linear_equation(workspace, ranks):
    heat = np.array([1.0, 0.5, 2.0])
    depths = np.array([1000.0, 2000, 3000, 4000])
    values = column(depths, 75, heat, 0.002, ground=12)
    assert values[-1] > column(depths, 75, heat, ground=12)[-1] + 10
    slopes = column(depths, 75.5, heat, 0.002, 12) - column(depths, 74.5, heat, 0.002, 12)
    flux_std = (10**-2 + slopes[:3] @ slopes[:3] / 0.04) ** -0.5

    sections = flat([3, 3, 8], heat=heat.tolist())
    sections["basin"] |= {"temperature_coefficient": 0.002, "surface_temperature": 12}
    points = np.array([(3000, 2000, depth) for depth in depths])
    result = inferred(workspace, sections, points[:3], values[:3], points[3:], ranks)
    found = result.inferred
    assert result.posterior.target_std == pytest.approx([found.targets[0].std], 1e-3)
    assert found.mean_flux.mean == pytest.approx(75, abs=0.01)
    assert found.mean_flux.std == pytest.approx(flux_std, 1e-3)
    assert found.targets[0].mean == pytest.approx(values[3], abs=0.02)
    assert found.targets[0].std == pytest.approx(flux_std * slopes[3], 1e-3)
    mesh = meshio.read(workspace.out / "basin.vtu")
    expected = column(-mesh.points[:, 2], 75, heat, 0.002, ground=12)
    np.testing.assert_allclose(mesh.point_data["temperature"], expected, atol=0.02)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"flux": {"local_std": 5}}, "correlation_length is missing"),
        ({"basin": {"temperature_coefficient": 1.5}}, "basin.temperature_coefficient"),
        ({"layers": [{"name": "A", "conductivity": 2, "heat_production": [3, 1]}]}, "heat_prod"),
    ],
)
def test_bad_keys_are_named(workspace, sections, words):
    with pytest.raises(InputError, match=words):
        workspace.open(**sections)
