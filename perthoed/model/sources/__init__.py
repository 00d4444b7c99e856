"""The uncertain sources of heat: the blocks of unknowns in which the temperature is linear."""

from perthoed.model.sources.bias import Bias
from perthoed.model.sources.flux_field import LocalFlux
from perthoed.model.sources.flux_polynomials import FluxPolynomials
from perthoed.model.sources.heat_production import HeatProduction
from perthoed.model.sources.ice_age import IceAge
from perthoed.model.sources.source import HeatSource, Site

# The polynomials lead, since the paper's criteria see the leading loads.
SOURCES: tuple[type[HeatSource], ...] = (
    FluxPolynomials,
    LocalFlux,
    HeatProduction,
    IceAge,
    Bias,
)


def study_sources(site: Site) -> tuple[HeatSource, ...]:
    """Return the sources that a study leaves unknown."""
    return tuple(kind(site) for kind in SOURCES if kind.is_in(site))
