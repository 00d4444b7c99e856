"""What a study's prior says down one column, with what has been measured on top."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from perthoed.report import style
from perthoed.report.style import KM
from perthoed.results.kinds import Check
from perthoed.results.parts import Matrix, Profile
from perthoed.study.layers import Core
from perthoed.study.readings import HEAT_FLOW


def draw_profile(left: Any, right: Any, result: Check, profile: Profile) -> None:
    """Draw the conductivity and the temperature against depth."""
    depths = np.array(profile.depths) / KM
    colours = style.layer_colours(result)
    for axes, values in ((left, profile.conductivity), (right, profile.temperature)):
        for layer, top, base in zip(profile.layers[::2], depths[::2], depths[1::2], strict=True):
            axes.axhspan(top, base, xmax=0.03, color=colours[layer], linewidth=0)
        _draw_band(axes, depths, values)
    cores = [
        (core.conductivity, core.depth / KM)
        for layer in result.study.layers
        for core in layer.cores
        if isinstance(core, Core)
    ]
    if cores:
        left.scatter(*np.transpose(cores), s=14, color=style.RED, label="Core")
    _draw_readings(right, result)
    place = f"{profile.x / KM:.5g}, {profile.y / KM:.5g} km"
    left.set(xlabel="Vertical conductivity (W/(m·K))", ylabel="Depth (km)", xlim=(0, None))
    left.set_title(f"The prior at {place}")
    right.set(xlabel="Temperature (°C)", title="If heat flows straight up")
    for axes in (left, right):
        axes.set_ylim(depths[-1], 0)
        axes.legend(fontsize=8, loc="best" if axes is left else "upper right")


def _draw_readings(axes: Any, result: Check) -> None:
    """Draw all of them, wherever they are, and join those of each well."""
    rows = [
        (each.name, each.depth / KM, each.temperature)
        for each in result.readings
        if each.kind != HEAT_FLOW
    ]
    if not rows:
        return
    logs = defaultdict(list)
    for name, depth, temperature in sorted(rows):
        logs[name].append((temperature, depth))
    axes.add_collection(LineCollection(list(logs.values()), color=style.RED, linewidth=0.6))
    _, depths, temperatures = zip(*rows, strict=True)
    size = 14 if len(rows) < 200 else 2
    axes.scatter(temperatures, depths, s=size, color=style.RED, label="Reading, anywhere")


def _draw_band(axes: Any, depths: np.ndarray, quantiles: Matrix) -> None:
    low, median, high = quantiles
    axes.fill_betweenx(depths, low, high, color=style.BLUE, alpha=0.25, lw=0, label="5 to 95 %")
    axes.plot(median, depths, color=style.BLUE, label="Median")
