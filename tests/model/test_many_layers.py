"""Basins of many layers, and training for the readings' error."""

from dataclasses import replace

import numpy as np
import pytest

import perthoed
from perthoed.bayes.linearisation import prior_draws
from tests.support.flat_layers import flat, selected_temperatures
from tests.support.studies import small_study

FIELD = {"local_std": 10, "correlation_length": 30_000}


def six_layers():
    layers = small_study()["layers"]
    deep = [
        {"name": f"To {base} m", "base": base, "conductivity": [2, 4], "heat_production": [0.5, 2]}
        for base in (-9000, -12000, -15000)
    ]
    return [*layers[:2], *deep, layers[2]]


@pytest.mark.parametrize("reduction", [{}, {"tolerance": 1e-3}])
def test_reduced_readings_are_as_good_as_stated_on_unseen_basins(workspace, reduction):
    x, y = (axis.ravel() for axis in np.meshgrid([33e4, 37e4, 41e4], [6.63e6, 6.67e6, 6.72e6]))
    ground = np.column_stack([x, y, 15 + np.random.default_rng(0).normal(0, 4, 9)])
    stages = workspace.stages(
        basin={
            "surface_temperature": str(workspace.table("ground.csv", "x,y,temperature", ground)),
            "temperature_coefficient": 0.001,
        },
        layers=[six_layers()[index] for index in (0, 2, 5)] if reduction else six_layers(),
        flux={"degree": 1} | ({} if reduction else FIELD),
        noise={"independent_variance": 0.25},
        reduction=reduction,
    )
    simulation = stages.simulation
    model = stages.problem
    probes = stages.probes
    errors = []
    for theta, parameters in zip(*prior_draws(stages.unknowns, 60, seed=11), strict=True):
        exact = model.temperatures(probes, model.state(theta, parameters))
        errors.append(simulation.predict(theta[None], parameters[None])[0] - exact)
    error = np.sqrt(np.mean(np.square(errors)))
    assert error <= 0.05
    if reduction:
        assert simulation.reduced.basis.reading_error is None
    else:
        assert 0.5 < simulation.reduced.basis.reading_error / error < 2

    forward = simulation.forward
    unknowns = stages.unknowns
    draw = [each[0] for each in prior_draws(unknowns, 4, seed=1)]
    by_differences = replace(forward, changes=None).tangent(unknowns, *draw)
    tolerance = 1e-4 * np.abs(by_differences).max()
    np.testing.assert_allclose(forward.tangent(unknowns, *draw), by_differences, atol=tolerance)


def test_many_layers_on_two_ranks_from_an_empty_and_a_warm_cache(workspace):
    layers = six_layers()
    layers[2:2] = [layers[2] | {"name": f"At {base}", "base": base} for base in (-6e3, -7e3, -8e3)]
    sections = {"layers": layers, "flux": FIELD, "noise": {"independent_variance": 0.25}}
    workspace.cache = workspace.folder / "cache"
    workspace.study(**sections)
    finished = workspace.served("select", ranks=2)
    assert finished.returncode == 0, finished.stderr
    cold = perthoed.load_result(workspace.out)
    warm = workspace.open(**sections).select()
    assert warm.reduced_basis.cached
    assert not cold.reduced_basis.cached
    assert cold.reduced_basis.reading_error <= 0.05
    assert [hole.x for hole in warm.boreholes] == [hole.x for hole in cold.boreholes]
    assert warm.uncertainty.after.flux_std == pytest.approx(cold.uncertainty.after.flux_std, 1e-4)
    lowest, highest = cold.observability.bracket
    assert lowest <= cold.observability.full_order <= highest


@pytest.mark.parametrize(("mesher", "ranks"), [("grid", 1), ("grid", 3), ("gmsh", 2)])
def test_twelve_layers_in_series(workspace, mesher, ranks):
    conductivities = np.random.default_rng(0).uniform(1, 5, 12)
    bases = -4000 * np.arange(13) / 12
    layers = [
        {"name": f"L{index}", "conductivity": conductivity, "base": bases[index + 1]}
        for index, conductivity in enumerate(conductivities)
    ]
    del layers[-1]["base"]
    sections = flat([4, 4, 12], mesher) | {"layers": layers}
    nodes, temperatures = selected_temperatures(workspace, sections, ranks)
    at_bases = np.append(0, np.cumsum(0.06 * -np.diff(bases) / conductivities))
    np.testing.assert_allclose(temperatures, np.interp(-nodes[:, 2], -bases, at_bases), atol=1e-4)


def test_sweeps_on_part_of_a_large_basis_keep_the_readings(workspace):
    stages = workspace.stages(layers=six_layers(), flux=FIELD, reduction={"reading_error": 0.001})
    responses = stages.reduced
    assert responses.galerkin.dimension < stages.simulation.reduced.basis.dimension
    sizes = np.hypot([60, 0, 0, 0, 0], stages.study.flux.std)
    thetas = prior_draws(stages.unknowns, 20, seed=3)[0]
    errors = [responses.approximate(each).matrix - responses.exact(each).matrix for each in thetas]
    assert np.sqrt(np.mean(np.square(errors) @ sizes**2)) <= 0.001
