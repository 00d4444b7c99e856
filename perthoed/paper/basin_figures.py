"""A result's figures for known conductivities: β, its brackets, and the flux's covariance."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from perthoed.bayes.conditional import condition
from perthoed.bayes.noise_factor import NoiseFactor
from perthoed.inversion.posterior import Posterior
from perthoed.model.sources.flux_polynomials import FLUX_POLYNOMIALS
from perthoed.numerics.arrays import FloatArray, IntArray
from perthoed.paper import guarantee
from perthoed.paper.basin_problem import basin_problem
from perthoed.paper.low_rank import worst_case
from perthoed.reduction.responses import ReducedResponses
from perthoed.results import parts
from perthoed.results.kinds import attributes
from perthoed.results.parts import as_matrix, as_vector
from perthoed.selection.candidates import Candidates
from perthoed.selection.objective import Objective


class KnownConductivities:
    """Describes designs among some candidates as the paper does. Every method is collective.

    Args:
        posterior: It sets the noise.
        candidates: A design lists some of them.
        factor: That of their noise, if they are all read.

    Attributes:
        problem: Of the flux polynomials; the other parameters count in its noise.
        reference: The full model's response at the reference conductivities.
    """

    def __init__(
        self, posterior: Posterior, candidates: Candidates, factor: NoiseFactor | None = None
    ) -> None:
        self.simulation = posterior.simulation
        self._field = posterior.field
        self.unknowns = self.simulation.unknowns
        self.problem, self._whiten = basin_problem(posterior, candidates, factor)
        self._full = self.simulation.reduced.full_polynomials
        self.reference = self._full.response(self.unknowns.configuration.reference)

    def objective(self, like: list[int]) -> Objective:
        """Return the study's criterion, for designs with as many wells as `like`."""
        selection = self.simulation.study.selection
        criterion = self.problem.criterion(selection.criterion, self.problem.subspace(like))
        return worst_case(self.problem, criterion, max(len(like), selection.boreholes))

    def by_importance(self, design: list[int]) -> list[int]:
        """Return a design's members, led by the one that adds most to the flux's certainty."""
        return guarantee.by_importance(self.problem, design, self.reference)

    def figures(self, design: list[int]) -> tuple[dict[str, Any], tuple[str, ...]]:
        """Return the attributes of an `Assessment` that are for known conductivities, and notes."""
        observability, analysis = self._certified(design)
        unobserved, notes = self._unobserved(design)
        terms = self.unknowns.block(FLUX_POLYNOMIALS).labels
        polynomials = as_matrix(self.simulation.problem.heat.polynomials)
        figures = {
            "configurations": len(self.problem.sweep.configurations),
            "reduced_basis": self._basis(observability.worst_configuration),
            "observability": observability,
            "analysis": analysis,
            "flux_basis": parts.FluxBasis(terms=terms, polynomials=polynomials),
            "prior": self._prior(),
            "posterior": parts.Posterior(**attributes(self.belief_after(design))),
            "unobserved": unobserved,
        }
        return figures, notes

    def flux_std(self, design: list[int]) -> float:
        """Return the flux's std after a design, at the reference conductivities."""
        return self._flux_std(self._root_after(design))

    def cautions(self, design: list[int], is_chosen: bool) -> Iterator[str]:
        """Yield warnings on what the study's criterion cannot see."""
        name = self.simulation.study.selection.criterion
        if name == "prediction" and len(self.unknowns.linear) > 1:
            yield (
                'Warning: criterion = "prediction" covers just the part of the targets\' '
                'temperature that the flux polynomials give; "temperature" covers all of it'
            )
        terms = self.problem.axes.shape[1]
        seen = self.problem.subspace(design)
        if is_chosen and name.endswith("observability") and seen < terms:
            yield (
                f"Warning: with fewer wells than flux terms, β sees just {seen} of the {terms}; "
                'selection.criterion = "flux" counts them all'
            )

    def _prior(self) -> parts.Prior:
        belief = self._belief(self.unknowns.axes, self.problem.targets[:0])
        return parts.Prior(**attributes(belief), mean=as_vector(self.problem.prior.mean))

    def belief_after(self, design: list[int]) -> parts.Before:
        """Return the belief at the reference, with the flux's std at the worst conductivities."""
        sensors = self.problem.sensors(design)
        belief = self._belief(self._root_after(design), sensors)
        if not len(sensors):
            return parts.Before(**attributes(belief), flux_std_worst=belief.flux_std)
        worst = self.problem.outcome(design, self.problem.criterion("A")).configuration
        forward = self.simulation.forward
        root = self._root_after(design, forward.sensors[sensors] @ forward.states(worst[None])[0])
        return parts.Before(**attributes(belief), flux_std_worst=self._flux_std(root))

    def observability(self, design: list[int]) -> parts.ObservabilityRange:
        """Return β_G over the configurations and at the reference."""
        outcome = guarantee.observability_over(self.problem, design)
        return parts.ObservabilityRange(
            min=outcome.worst,
            mean=outcome.mean,
            reference=guarantee.observability_at(self.problem, design, self.reference).parameter,
            subspace=self.problem.subspace(design),
        )

    def _certified(self, design: list[int]) -> tuple[parts.CertifiedObservability, parts.Analysis]:
        """Return β_G with its bracket, and the coefficients that this rests on."""
        error_bound = self.simulation.study.reduction.tolerance or 1.0
        found = guarantee.guarantee(self.problem, design, self._full, error_bound)
        observability = parts.CertifiedObservability(
            **attributes(self.observability(design)),
            bracket=(found.lowest, found.brackets.parameter[1]),
            worst_configuration=as_vector(found.worst_configuration),
            full_order=found.at_worst.parameter,
        )
        analysis = parts.Analysis(
            reference=guarantee.observability_at(self.problem, design, self.reference),
            worst=found.at_worst,
            brackets=found.brackets,
        )
        return observability, analysis

    def _unobserved(self, design: list[int]) -> tuple[parts.Matrix, tuple[str, ...]]:
        """Return the combinations of polynomials that change no reading, and a note on them."""
        hidden = guarantee.unobserved(self.problem, design, self.reference)
        if not len(hidden):
            return (), ()
        posterior = guarantee.posterior_at(self.problem, design, self.reference)
        shares = posterior.std / self.problem.prior.std
        labels = self.unknowns.block(FLUX_POLYNOMIALS).labels
        vague = ", ".join(
            f"{labels[index]} ({shares[index]:.0%} of its prior std)"
            for index in np.argsort(-shares)[: len(hidden)]
        )
        note = (
            f"The readings cannot fix all {len(shares)} flux coefficients, so some combinations "
            f"stay unobserved ({len(hidden)} of {len(shares)}). With known conductivities, least "
            f"is known of {vague}"
        )
        return as_matrix(hidden), (note,)

    def _basis(self, worst: parts.Vector) -> parts.ReducedBasis:
        """Describe the basis. One trained for readings is bounded where the result quotes it."""
        reduced = self.simulation.reduced
        if reduced.basis.reading_error is None:
            return reduced.basis
        assert isinstance(reduced.polynomials, ReducedResponses)
        quoted = (self.unknowns.configuration.reference, np.array(worst))
        return replace(reduced.basis, error_bound=max(map(reduced.polynomials.bound, quoted)))

    def _root_after(self, design: list[int], system: FloatArray | None = None) -> FloatArray:
        """Return the root of all parameters' covariance; by default at the reference."""
        sensors = self.problem.sensors(design)
        if system is None:
            system = self.simulation.at_reference[sensors]
        whitened = self._whiten(sensors) @ system[:, :-1] / np.sqrt(self.problem.noise.scale)
        prior = self.unknowns.prior
        return condition(prior.mean, self.unknowns.axes, whitened, whitened @ prior.mean).root

    def _flux_std(self, root: FloatArray) -> float:
        return self.simulation.problem.flux.std(root @ root.T)

    def _belief(self, root: FloatArray, sensors: IntArray) -> parts.Belief:
        """Describe the parameters' covariance, given its root and the sensors that have left it."""
        targets = self.problem.targets
        at_reference = self.simulation.at_reference[:, :-1]
        rows = at_reference[targets]
        variances = self.simulation.unresolved[targets]
        if self._field and len(targets):
            variances = variances + self._field.variances[targets]
            # With logs the noise lacks the variation that wells share, so it cannot be kriged.
            if len(sensors) and not len(self.simulation.survey.logs):
                crossed = self._field.take(sensors).covariance(self._field.take(targets))
                both = self._whiten(sensors) @ np.hstack([crossed, at_reference[sensors]])
                loadings, whitened = np.hsplit(
                    both / np.sqrt(self.problem.noise.scale), [len(rows)]
                )
                rows = rows - loadings.T @ whitened
                variances = np.maximum(variances - (loadings**2).sum(axis=0), 0.0)
        variances = variances + ((rows @ root) ** 2).sum(axis=1)
        polynomials = root[self.unknowns.positions(FLUX_POLYNOMIALS)]
        return parts.Belief(
            covariance=as_matrix(polynomials @ polynomials.T),
            flux_std=self._flux_std(root),
            target_std=as_vector(np.sqrt(variances)),
        )
