"""Numbers as people read them."""

from perthoed.criteria.errors import ErrorCriterion


def number(value: float) -> str:
    """Format to three digits, without an exponent in the everyday range."""
    return f"{value:,.0f}" if 1000 <= abs(value) + 0.5 < 1e13 else f"{value:.3g}"


def metres(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def percent(share: float) -> str:
    """Format a share, with a decimal near either end."""
    return f"{share:.0%}" if 0.095 <= share < 0.985 else f"{share:.1%}"


def span(bounds: tuple[float, float]) -> str:
    """Return a range, or the one value that it holds."""
    return " to ".join(f"{value:.4g}" for value in sorted(set(bounds)))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def listing(items: list[str]) -> str:
    """Join some items as a sentence would."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def valued(criterion: ErrorCriterion, value: float) -> str:
    """Return a criterion's value with its unit."""
    return f"{number(value)} {criterion.unit}" if criterion.unit else f"{value:.1%}"


def labelled(criterion: ErrorCriterion) -> str:
    """Return a criterion's title for an axis or a column."""
    return capitalised(criterion.title) + f" ({criterion.unit})" * bool(criterion.unit)
