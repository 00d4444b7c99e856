"""A basin of flat layers, and its closed forms."""

import functools

import meshio
import numpy as np
import scipy.integrate

WIDTH, LENGTH = 8000.0, 6000.0
LAYERS = [(1000.0, 1.5), (1000.0, 4.0), (2000.0, 2.5)]  # thickness and conductivity, top first

WHITE_NOISE = {"correlated_variance": 0, "common_variance": 0, "independent_variance": 0.04}
UNIFORM_FLUX = {"degree": 0, "mean": 60, "std": [10]}
BASES = np.cumsum([thickness for thickness, _ in LAYERS])


def flat(cells, mesher="grid", heat=(0, 0, 0)):
    bases = -np.cumsum([thickness for thickness, _ in LAYERS])
    layers = [
        {"name": f"L{index}", "conductivity": conductivity, "heat_production": heat[index]}
        | ({"base": bases[index]} if index < 2 else {})
        for index, (_, conductivity) in enumerate(LAYERS)
    ]
    basin = {
        "x": [0, WIDTH],
        "y": [0, LENGTH],
        "top": 0,
        "bottom": -4000,
        "cells": cells,
        "mesher": mesher,
    }
    return {"basin": basin, "layers": layers}


def rise(wavenumbers, depth):
    """Return the temperature at a depth, per unit of basal flux in each cosine mode."""
    temperature, flux, top, found = 0 * wavenumbers, 1 + 0 * wavenumbers, 0.0, None
    for thickness, conductivity in LAYERS:

        def descend(
            distance, temperature=temperature, flux=flux, stiffness=conductivity * wavenumbers
        ):
            cosh, sinh = np.cosh(wavenumbers * distance), np.sinh(wavenumbers * distance)
            return (
                temperature * cosh + flux * sinh / stiffness,
                temperature * stiffness * sinh + flux * cosh,
            )

        if top <= depth <= top + thickness:
            found = descend(depth - top)[0]
        (temperature, flux), top = descend(thickness), top + thickness
    return found / flux


def selected_temperatures(workspace, sections, ranks):
    """Return the mesh's nodes, and their temperatures at the prior's mean."""
    workspace.study(**sections, flux=UNIFORM_FLUX, selection={"boreholes": 1})
    finished = workspace.served("select", ranks=ranks)
    assert finished.returncode == 0, finished.stderr
    mesh = meshio.read(workspace.out / "basin.vtu")
    return mesh.points, mesh.point_data["temperature"]


def column(depths, flux, heat, coefficient=0.0, ground=0.0):
    """Integrate k(T) dT/dz = q(z) down through the layers."""
    return _profile(float(flux), tuple(heat), coefficient, float(ground))(depths)[0]


@functools.cache
def _profile(flux, heat, coefficient, ground):
    def gradient(depth, temperature):
        below = np.clip(BASES - depth, 0, np.diff(BASES, prepend=0))
        conductivity = LAYERS[np.searchsorted(BASES[:-1], depth)][1]
        falling = conductivity / (1 + coefficient * (temperature - 20))
        return (1e-3 * flux + 1e-6 * below @ heat) / falling

    span = (0, BASES[-1])
    solved = scipy.integrate.solve_ivp(
        gradient, span, [ground], dense_output=True, rtol=1e-12, atol=1e-12, max_step=50
    )
    return solved.sol
