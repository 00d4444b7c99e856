"""Which sets of candidates are allowed, and how to build one without reaching a dead end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from perthoed.errors import InputError
from perthoed.numerics.arrays import BoolArray, FloatArray, IntArray, first_largest
from perthoed.selection.candidates import Candidates

# A design that meets a limit exactly must not fail it by round-off.
ROUNDING = 1e-12
PACKING_DIRECTIONS = 64
MAX_CONFLICTS = 20_000
TRIES_PER_STEP = 32


@dataclass(frozen=True)
class Rules:
    """Constraints on a design, which is a list of indices into the candidates.

    Attributes:
        candidates: What may be chosen.
        count: How many to choose; with a budget, the most allowed.
        budget: The most that a design may cost.
        spacing: The least distance between two chosen candidates.
    """

    candidates: Candidates
    count: int
    budget: float = np.inf
    spacing: float = 0.0

    @property
    def sites(self) -> IntArray:
        return self.candidates.sites

    @property
    def costs(self) -> FloatArray:
        return self.candidates.costs

    @cached_property
    def positions(self) -> FloatArray | None:
        """The candidates' coordinates, shape (1 to 3, candidates), if they have any."""
        positions = self.candidates.positions
        return None if positions is None else np.ascontiguousarray(positions.T)

    @property
    def has_budget(self) -> bool:
        return self.budget < np.inf

    def money_left(self, design: Sequence[int]) -> float:
        return float(self.budget * (1 + ROUNDING) - self.costs[list(design)].sum())

    def conflict(self, first: IntArray | int, second: IntArray | slice = slice(None)) -> BoolArray:
        """Return which pairs cannot both be chosen; by default `first` against all candidates."""
        clash: BoolArray = self.sites[first] == self.sites[second]
        if self.spacing and self.positions is not None:
            squared = sum((axis[first] - axis[second]) ** 2 for axis in self.positions)
            clash = clash | (squared < self.spacing**2 * (1 - ROUNDING))
        return clash

    def free(self, design: Sequence[int]) -> BoolArray:
        """Return which candidates could be added to the design."""
        free = self.costs <= self.money_left(design)
        for member in design:
            free &= ~self.conflict(member)
        return free

    def pack(self, design: Sequence[int], size: int, order: IntArray) -> list[int]:
        """Add the earliest candidates of `order` that fit, until the design has `size`."""
        free = self.free(design)
        design = list(design)
        while len(design) < size and len(order := order[free[order]]):
            design.append(int(order[0]))
            free &= ~self.conflict(design[-1]) & (self.costs <= self.money_left(design))
        return design

    @cached_property
    def cheapest(self) -> IntArray:
        """The cheapest candidate of each site, from cheap to dear."""
        order = np.argsort(self.costs, kind="stable")
        return order[np.sort(np.unique(self.sites[order], return_index=True)[1])]


def feasible_design(rules: Rules, size: int) -> list[int]:
    """Return an allowed design of `size`; with a budget, as near to that size as it pays for."""
    if rules.money_left(rules.cheapest[:1].tolist()) < 0:
        raise InputError(
            f"the budget of {rules.budget:,.10g} buys no borehole: "
            f"the cheapest costs {rules.costs.min():,.10g}"
        )
    best: list[int] = []
    for design in _packings(rules, size):
        best = max(best, design, key=len)
        if len(best) == size:
            return best
    if rules.has_budget:
        return best
    raise InputError(
        f"min_spacing = {rules.spacing:g} is too wide: room was found for {len(best)} of the "
        f"{size} boreholes, on the {len(rules.cheapest)} sites that are allowed"
    )


def _packings(rules: Rules, size: int) -> Iterator[list[int]]:
    """Yield allowed designs, from quick guesses to an integer program."""
    sites = rules.cheapest
    yield rules.pack([], size, sites)  # the largest there is, unless spacing interferes
    if not rules.spacing or rules.positions is None:
        return
    for angle in np.arange(PACKING_DIRECTIONS) * 2 * np.pi / PACKING_DIRECTIONS + 1e-3:
        direction = np.array([np.cos(angle), np.sin(angle), np.sin(5 * angle)])
        along = direction[: len(rules.positions)] @ rules.positions[:, sites]
        yield rules.pack([], size, sites[np.argsort(along)])

    from scipy import optimize, sparse, spatial

    tree = spatial.KDTree(rules.positions[:, sites].T)
    if tree.count_neighbors(tree, rules.spacing) > 2 * MAX_CONFLICTS:
        return
    pairs = tree.query_pairs(rules.spacing, output_type="ndarray")
    pairs = pairs[rules.conflict(*sites[pairs].T)]
    identity = sparse.eye_array(len(sites), format="csr")
    ones = np.ones(len(sites))
    limits = [
        optimize.LinearConstraint(identity[pairs[:, 0]] + identity[pairs[:, 1]], ub=1),
        optimize.LinearConstraint([ones, rules.costs[sites]], ub=[size, rules.budget]),
    ]
    solution = optimize.milp(
        -ones, integrality=ones, bounds=(0, 1), constraints=limits, options={"node_limit": 200}
    )
    if solution.x is not None:
        yield rules.pack([], size, sites[solution.x > 0.5])


@dataclass
class Builder:
    """Grows a design that can always be completed to the size of `completion`.

    Attributes:
        rules: The constraints.
        completion: An allowed design that holds all of `design`.
        design: The candidates chosen so far.
        free: Which others could join them.
    """

    rules: Rules
    completion: list[int]
    design: list[int] = field(default_factory=list)
    free: BoolArray = field(init=False)

    def __post_init__(self) -> None:
        self.free = self.rules.free(self.design)

    def add_best(self, merits: FloatArray) -> int | None:
        """Add the best candidate that fits, and return it. A merit of -inf rules one out."""
        rules = self.rules
        missing = len(self.completion) - len(self.design) - 1
        money = rules.money_left(self.design)
        if missing > 0 and rules.has_budget:
            money -= rules.costs[rules.cheapest[self.free[rules.cheapest]][:missing]].sum()
        open_merits = np.where(self.free & (rules.costs <= money), merits, -np.inf)
        for _ in range(TRIES_PER_STEP):
            choice = first_largest(open_merits)
            if open_merits[choice] == -np.inf:
                break
            if self._can_complete([*self.design, choice]):
                return self._add(choice)
            same_site = rules.sites == rules.sites[choice]
            open_merits[same_site & (rules.costs >= rules.costs[choice])] = -np.inf
        spare = [c for c in self.completion if self.free[c] and merits[c] > -np.inf]
        if spare and missing >= 0:
            return self._add(spare[first_largest(merits[spare])])
        return None

    def _add(self, choice: int) -> int:
        self.design.append(choice)
        self.free &= ~self.rules.conflict(choice)
        self.free &= self.rules.costs <= self.rules.money_left(self.design)
        return choice

    def _can_complete(self, design: list[int]) -> bool:
        rules = self.rules
        size = len(self.completion)
        if len(design) >= size or not (rules.spacing or rules.has_budget):
            return True
        for order in (np.concatenate([self.completion, rules.cheapest]), rules.cheapest):
            if len(completed := rules.pack(design, size, order)) == size:
                self.completion = completed
                return True
        return False
