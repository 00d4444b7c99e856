"""What a design's readings tell for given conductivities, as the parts of a result."""

from dataclasses import dataclass

import numpy as np

from perthoed.bayes.conditional import condition
from perthoed.bayes.noise import Whitening
from perthoed.bayes.unknowns import Unknowns
from perthoed.geology.points import Points, drilled
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.paper import guarantee as assessment
from perthoed.paper.problem import Problem
from perthoed.reduction.full_order import Response
from perthoed.results import parts
from perthoed.results.kinds import attributes
from perthoed.results.parts import as_matrix, as_vector
from perthoed.selection.objective import Objective
from perthoed.workflow.setting import listed
from perthoed.workflow.surrogate import Surrogate
from perthoed.workflow.unknowns import FLUX_POLYNOMIALS


@dataclass(frozen=True)
class Assessor:
    """Describes designs on one problem. Every method is collective.

    Attributes:
        problem: Of the flux polynomials; the other parameters count in its noise.
        whiten: For the readings' noise alone, unscaled.
    """

    problem: Problem
    unknowns: Unknowns
    surrogate: Surrogate
    whiten: Whitening

    @property
    def reference(self) -> Response:
        return self.surrogate.full.response(self.unknowns.configuration.reference)

    def prior(self) -> parts.Prior:
        belief = self._belief(self.unknowns.axes)
        return parts.Prior(**attributes(belief), mean=as_vector(self.problem.prior.mean))

    def belief_after(self, design: list[int]) -> parts.Before:
        belief = self._belief(self._root_after(design))
        sensors = self.problem.sensors(design)
        if not len(sensors):
            return parts.Before(**attributes(belief), flux_std_worst=belief.flux_std)
        worst = self.problem.outcome(design, self.problem.criterion("A")).configuration
        forward = self.surrogate.forward
        root = self._root_after(design, forward.sensors[sensors] @ forward.states(worst[None])[0])
        return parts.Before(**attributes(belief), flux_std_worst=self._flux_std(root))

    def observability(self, design: list[int]) -> parts.ObservabilityRange:
        outcome = assessment.observability_over(self.problem, design)
        return parts.ObservabilityRange(
            min=outcome.worst,
            mean=outcome.mean,
            reference=assessment.observability_at(self.problem, design, self.reference).parameter,
            subspace=self.problem.subspace(design),
        )

    def certified(
        self, design: list[int], error_bound: float
    ) -> tuple[parts.CertifiedObservability, parts.Analysis]:
        """Return β_G with its bracket, and the coefficients that this rests on."""
        found = assessment.guarantee(self.problem, design, self.surrogate.full, error_bound)
        observability = parts.CertifiedObservability(
            **attributes(self.observability(design)),
            bracket=(found.lowest, found.brackets.parameter[1]),
            worst_configuration=as_vector(found.worst_configuration),
            full_order=found.at_worst.parameter,
        )
        analysis = parts.Analysis(
            reference=assessment.observability_at(self.problem, design, self.reference),
            worst=found.at_worst,
            brackets=found.brackets,
        )
        return observability, analysis

    def unobserved(self, design: list[int]) -> tuple[parts.Matrix, tuple[str, ...]]:
        """Return the combinations of polynomials that change no reading, and a note on them."""
        hidden = assessment.unobserved(self.problem, design, self.reference)
        if not len(hidden):
            return (), ()
        posterior = assessment.posterior_at(self.problem, design, self.reference)
        shares = posterior.std / self.problem.prior.std
        labels = self.unknowns.block(FLUX_POLYNOMIALS).labels
        vague = ", ".join(
            f"{labels[index]} ({shares[index]:.0%} of its prior std)"
            for index in np.argsort(-shares)[: len(hidden)]
        )
        note = (
            f"The readings cannot fix all {len(shares)} flux coefficients: {len(hidden)} of their "
            f"combinations stay unobserved. With known conductivities, the least known terms are "
            f"{vague}"
        )
        return as_matrix(hidden), (note,)

    def boreholes(
        self, design: list[int], points: Points, cores: IntArray, objective: Objective
    ) -> tuple[parts.Borehole, ...]:
        """Return the design's points, each with what dropping it would lose."""
        costs = self.costs(design, points).tolist()
        boreholes = []
        described = zip(design, listed(points, "B"), costs, cores.tolist(), strict=True)
        for member, point, cost, core_count in described:
            rest = [other for other in design if other != member]
            blind = objective.is_blind(rest)
            boreholes.append(
                parts.Borehole(
                    **attributes(point),
                    cost=cost,
                    cores=core_count,
                    flux_std_without=self._flux_std(self._root_after(rest)),
                    criterion_without=0.0 if blind else objective.verdict(rest).worst,
                )
            )
        return tuple(boreholes)

    def history(self, design: list[int], points: Points) -> tuple[parts.Step, ...]:
        """Return the gain as the boreholes are added."""
        costs = np.cumsum(self.costs(design, points)).tolist()
        steps = []
        for count, cost in enumerate(costs, start=1):
            belief = self.belief_after(design[:count])
            steps.append(
                parts.Step(
                    **attributes(self.observability(design[:count])),
                    boreholes=count,
                    cost=cost,
                    flux_std=belief.flux_std,
                    flux_std_worst=belief.flux_std_worst,
                )
            )
        return tuple(steps)

    def greedy_design(self, design: list[int], objective: Objective) -> parts.GreedyDesign:
        return parts.GreedyDesign(
            boreholes=len(design),
            criterion=objective.verdict(design).worst,
            observability=self.observability(design),
        )

    def costs(self, design: list[int], points: Points) -> FloatArray:
        """Return what each member costs. A well is paid for once, by its deepest reading."""
        return self.problem.candidates.costs[design] * drilled(points)

    def _root_after(self, design: list[int], system: FloatArray | None = None) -> FloatArray:
        """Return the root of all parameters' covariance; by default at the reference."""
        sensors = self.problem.sensors(design)
        if system is None:
            system = self.surrogate.at_reference[sensors]
        whitened = self.whiten(sensors) @ system[:, :-1] / np.sqrt(self.problem.noise.scale)
        prior = self.unknowns.prior
        return condition(prior.mean, self.unknowns.axes, whitened, whitened @ prior.mean).root

    def _flux_std(self, root: FloatArray) -> float:
        return self.surrogate.model.flux.std(root @ root.T)

    def _belief(self, root: FloatArray) -> parts.Belief:
        targets = self.problem.targets
        spread = self.surrogate.at_reference[targets, :-1] @ root
        variances = (spread**2).sum(axis=1) + self.surrogate.unresolved[targets]
        polynomials = root[self.unknowns.positions(FLUX_POLYNOMIALS)]
        return parts.Belief(
            covariance=as_matrix(polynomials @ polynomials.T),
            flux_std=self._flux_std(root),
            target_std=as_vector(np.sqrt(variances)),
        )
