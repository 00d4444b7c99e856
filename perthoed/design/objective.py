"""A study's expected error as the searches see it, and how far from the best a design can be."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perthoed.criteria.errors import ErrorCriterion
from perthoed.criteria.losses import Stakes
from perthoed.design.decision import decision_of
from perthoed.design.outlook import foresight_of
from perthoed.inversion.posterior import Posterior
from perthoed.numerics.arrays import first_largest
from perthoed.results.parts import Optimality, as_vector
from perthoed.selection.campaign import Campaign
from perthoed.selection.candidates import Candidates
from perthoed.selection.certificate import certified_bound
from perthoed.selection.choose import Choice
from perthoed.selection.expected_error import ExpectedError
from perthoed.selection.joint_rows import JointRows
from perthoed.selection.library import Library
from perthoed.selection.other_campaigns import independent_designs

NO_CERTIFICATE = (
    "There is no bound on what another design could achieve, as some readings have no error of "
    "their own; set noise.independent_variance"
)


def expected_error(
    criterion: ErrorCriterion, posterior: Posterior, candidates: Candidates
) -> ExpectedError:
    """Return the objective of choosing among some candidates. Collective."""
    simulation = posterior.simulation
    foresight = foresight_of(posterior, posterior.variation)
    flux = simulation.problem.flux
    if criterion.subject == "flux":
        rows = JointRows(foresight, candidates, flux.coordinates)
        unresolved = np.full(len(flux.coordinates), flux.unresolved / len(flux.coordinates))
    else:
        rows = JointRows(foresight, candidates, None)
        unresolved = simulation.unresolved[foresight.targets]
    decision = None
    if criterion.needs_prospect:
        variances = (rows.subjects**2).sum(axis=2).mean(axis=0) + rows.subject_variances
        decision = decision_of(posterior, variances + unresolved)
    library = Library(posterior.noise, candidates, foresight.existing)
    loss = criterion.loss(Stakes(unresolved, decision))
    return ExpectedError(criterion.name, rows, library, loss, simulation.ranks)


class Vetted(NamedTuple):
    """A choice, and how far from the best it can be.

    Attributes:
        independent_starts: Where no bound is close: the criterion after climbs from random designs.
    """

    choice: Choice
    optimality: Optimality | None = None
    independent_starts: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()


def vet(
    objective: ExpectedError, campaign: Campaign, posterior: Posterior, choice: Choice
) -> Vetted:
    """Bound the best design's error; and if that says little, search again. Collective."""
    own_variances = posterior.noise.scale * posterior.own_variances
    bound = certified_bound(objective, campaign, choice, own_variances)
    notes = (NO_CERTIFICATE,) if bound is None and objective.loss.weights is not None else ()

    def optimality(design: list[int]) -> Optimality | None:
        if bound is None:
            return None
        value = objective.verdict(design).worst
        return Optimality(value=value, bound=bound, gap=value / bound - 1 if bound else np.inf)

    found = optimality(choice.design)
    options = campaign.options
    if choice.proven_optimal or options.method == "greedy" or (found and not found.is_wide):
        return Vetted(choice, found, notes=notes)
    rules = campaign.rules
    if options.stop_at is not None:
        rules = replace(rules, count=len(choice.design))
    feasible = campaign.feasible[: rules.count]
    others = independent_designs(objective, rules, feasible, options.seed)
    designs = [choice.design, *others]
    values = np.array([objective.verdict(design).worst for design in designs])
    study = posterior.simulation.study
    if study.variation or study.prospect:  # other studies keep the design of earlier releases
        choice = replace(choice, design=designs[first_largest(1 / values)])
    return Vetted(choice, optimality(choice.design), as_vector(values[1:]), notes)
