"""The paper's coefficients and brackets, as results and `analyse` give them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Observability:
    """How well some sensors see the parameters at one configuration.

    With fewer sites than parameters, all but the last attribute are taken on the prior's
    leading axes, one for each site.

    Attributes:
        parameter: β_G, the weakest ratio of whitened readings to the parameter's prior norm.
        state: β_LW, the weakest ratio of whitened readings to the state's norm.
        eta_min: The smallest ratio of the state's norm to the parameter's.
        eta_max: The largest.
        eigenvalue_bound: No eigenvalue of the posterior covariance exceeds this.
    """

    parameter: float
    state: float
    eta_min: float
    eta_max: float
    eigenvalue_bound: float


@dataclass(frozen=True)
class Brackets:
    """Intervals that hold full-order quantities, given reduced ones (Propositions 1 to 3).

    Attributes:
        continuity: γ_L, the largest ratio of whitened readings to any state's norm.
        error: ε, the bound on the reduced state's error relative to the full-order state.
        state: Holds β_LW.
        parameter: Holds β_G.
        state_direction: Holds the ratio that β_LW minimises, at the reduced minimiser.
        parameter_direction: Likewise for β_G.
    """

    continuity: float
    error: float
    state: tuple[float, float]
    parameter: tuple[float, float]
    state_direction: tuple[float, float]
    parameter_direction: tuple[float, float]
