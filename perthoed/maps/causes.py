"""What the temperature's error is made of, and what ordinary variation would make of it.

Both come from the linearised model, at the targets or on the last level that is mapped.
Everything here is collective.
"""

from typing import Any, NamedTuple

import numpy as np

from perthoed.bayes.fields import Field
from perthoed.bayes.linear_belief import LinearBelief
from perthoed.design.outlook import Outlook
from perthoed.inversion.posterior import Posterior, believed_variation
from perthoed.maps.columns import map_columns
from perthoed.maps.grid import even_grid
from perthoed.model.strata import Strata, strata_at
from perthoed.model.variation import Variation
from perthoed.numerics.arrays import FloatArray
from perthoed.report.fields import temperature_map
from perthoed.results.uncertainty import ErrorBudget, ErrorShare, OrdinaryVariation

# A level is sampled in a coarser map, with so many cells along its longer side.
CELLS = 14
MOST_TARGETS = 200


class _Places(NamedTuple):
    """Points whose potential times `slopes` has the temperature's errors."""

    title: str
    sensors: FloatArray
    strata: Strata
    depths: FloatArray
    slopes: FloatArray
    unresolved: float

    def field(self, variation: Variation | None) -> Field | None:
        """Return what some variation adds at these points."""
        if variation is None:
            return None
        responses = variation.responses(self.strata, self.depths, self.sensors @ variation.centre)
        return Field(self.slopes * responses, self.strata.positions, variation.kernel)


def causes_of_error(posterior: Posterior, outlook: Outlook | None = None) -> dict[str, Any]:
    """Return the `error_budget` and the `ordinary_variation` of an `Assessment`.

    They are for the observations of the posterior, and a design too if there is an outlook.
    """

    def belief_in(variation: Variation | None) -> LinearBelief:
        if outlook is None:
            return posterior.linear_belief(variation)
        is_its_own = variation is posterior.variation
        return (outlook.forecast if is_its_own else outlook.forecast_in(variation)).typical()

    on_level = _on_last_level(posterior)
    at_targets = _at_targets(posterior)
    found: dict[str, Any] = {}
    if places := at_targets or on_level:
        found["error_budget"] = _budget(posterior, belief_in(posterior.variation), places)
    if posterior.simulation.study.variation is None and (places := on_level or at_targets):
        ordinary = believed_variation(posterior)
        budget = belief_in(ordinary).budget(places.slopes * places.sensors, places.field(ordinary))
        error = float(np.sqrt(budget.total + places.unresolved))
        found["ordinary_variation"] = OrdinaryVariation(subject=places.title, error=error)
    return found


def _budget(posterior: Posterior, belief: LinearBelief, places: _Places) -> ErrorBudget | None:
    problem = posterior.simulation.problem
    variation = posterior.variation
    kinds = list(dict.fromkeys(variation.kinds.tolist())) if variation else []
    groups = [variation.kinds == kind for kind in kinds] if variation else []
    budget = belief.budget(places.slopes * places.sensors, places.field(variation), groups)

    by_parameter = [
        "flux" if source.is_basal else source.block.name
        for source in problem.sources
        for _ in source.block.labels
    ]
    owners = [by_parameter[index] for index in np.abs(problem.unknowns.axes).argmax(axis=0)]
    owners += ["layer conductivities"] * len(problem.conductivities.varying)
    variances = {name: float(budget.by_unknown[np.equal(owners, name)].sum()) for name in owners}
    variances |= dict(zip(kinds, budget.by_group, strict=True))
    variances["noise"] = max(budget.total - sum(variances.values()), 0.0)
    variances["flux"] += places.unresolved
    total = sum(variances.values())
    if not total > 0:
        return None
    gravest_first = sorted(variances, key=lambda name: -variances[name])
    causes = (ErrorShare(cause=name, share=variances[name] / total) for name in gravest_first)
    return ErrorBudget(subject=places.title, causes=tuple(causes))


def _at_targets(posterior: Posterior) -> _Places | None:
    simulation = posterior.simulation
    rows = simulation.survey.target_rows
    if not len(rows):
        return None
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, MOST_TARGETS).astype(int))]
    slopes = simulation.slopes[rows, None]
    return _Places(
        title="targets' temperature",
        sensors=simulation.forward.sensors[rows] / slopes,
        strata=simulation.strata.take(rows),
        depths=simulation.survey.depths[rows],
        slopes=slopes,
        unresolved=float(simulation.unresolved[rows].mean()),
    )


def _on_last_level(posterior: Posterior) -> _Places | None:
    problem = posterior.simulation.problem
    columns = map_columns(problem, even_grid(problem.basin.domain.extent[:2], CELLS))
    for name, depths in reversed(columns.levels):
        probes, inside = columns.at(depths)
        if not inside.any():
            continue
        probes = probes.take(np.flatnonzero(inside))
        sensors, remainders = posterior.simulation.states.read(probes)
        slopes = problem.kirchhoff.slope(problem.read(probes, posterior.mean_state))[:, None]
        return _Places(
            title=temperature_map(name).title,
            sensors=sensors,
            strata=strata_at(problem, columns.positions[inside]),
            depths=depths[inside],
            slopes=slopes,
            unresolved=float(((slopes * remainders) ** 2).sum(axis=1).mean()),
        )
    return None
