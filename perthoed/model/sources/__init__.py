"""The uncertain sources of heat: the blocks of unknowns in which the temperature is linear."""

from perthoed.model.sources.flux_field import LocalFlux
from perthoed.model.sources.flux_polynomials import FluxPolynomials
from perthoed.model.sources.heat_production import HeatProduction
from perthoed.model.sources.ice_age import IceAge
from perthoed.model.sources.source import HeatSource
from perthoed.numerics.arrays import FloatArray
from perthoed.study.schema import StudyFile

# The polynomials lead, since the paper's criteria see the leading loads.
SOURCES: tuple[type[HeatSource], ...] = (
    FluxPolynomials,
    LocalFlux,
    HeatProduction,
    IceAge,
)


def study_sources(study: StudyFile, footprint: FloatArray) -> tuple[HeatSource, ...]:
    """Return the sources that a study leaves unknown, given the basin's range of x and y."""
    return tuple(kind(study, footprint) for kind in SOURCES if kind.is_in(study))
