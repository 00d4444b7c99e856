"""What limits a design: the error that it would leave if one cause of error were removed."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from perthoed.criteria import CRITERIA
from perthoed.criteria.errors import OF_SUBJECT
from perthoed.design.outlook import Outlook, subject_of
from perthoed.numerics.arrays import FloatArray
from perthoed.results.worth import Limit, Limits
from perthoed.selection.forecast import Draw

# The noise counts as gone when the new measurements are this many times as precise.
NOISE_FACTOR = 10.0


def find_limits(outlook: Outlook) -> Limits:
    """Return the error of the study's subject without each cause. Collective."""
    simulation = outlook.simulation
    problem = simulation.problem
    subject = CRITERIA[simulation.study.selection.criterion].subject
    rows, unresolved = subject_of(OF_SUBJECT[subject], simulation, outlook.forecast)

    def error(
        known: Callable[[Draw], FloatArray] = lambda draw: draw.parameters[:0],
        sharper: float = 1.0,
        rest: float = unresolved,
    ) -> float:
        return float(np.sqrt(outlook.forecast.variance_given(rows, known, sharper) + rest))

    def without_conductivity(index: int, layer: str) -> Limit:
        left = error(lambda draw: draw.configuration[[index]])
        return Limit(cause="conductivity", layer=layer, error=left)

    def without_sources(cause: str, names: list[str], is_basal: bool) -> Limit:
        positions = problem.unknowns.positions(*names)
        left = error(lambda draw: draw.parameters[positions], rest=0.0 if is_basal else unresolved)
        return Limit(cause=cause, layer=None, error=left)

    block = problem.conductivities
    causes = [
        without_conductivity(index, block.labels[entry])
        for index, entry in enumerate(block.varying)
    ]
    basal = [source.block.name for source in problem.sources if source.is_basal]
    others = [source.block.name for source in problem.sources if not source.is_basal]
    causes += [without_sources(name, [name], is_basal=False) for name in others]
    if subject == "flux":  # the polynomials are the subject itself
        causes += [without_sources(name, [name], is_basal=True) for name in basal[1:]]
    else:
        causes.append(without_sources("flux", basal, is_basal=True))
    causes.append(Limit(cause="noise", layer=None, error=error(sharper=NOISE_FACTOR)))
    return Limits(
        subject=subject,
        before=error(sharper=0.0),
        after=error(),
        causes=tuple(sorted(causes, key=attrgetter("error"))),
    )
