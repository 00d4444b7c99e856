"""A result's tables, for the terminal and the report alike."""

from dataclasses import dataclass

from perthoed.criteria import error_criterion
from perthoed.report.fields import error_unit
from perthoed.report.formats import capitalised, metres, number, span
from perthoed.report.wording import map_range
from perthoed.results.kinds import Assessment, Check, Evaluation, Inference
from perthoed.results.parts import Point
from perthoed.results.uncertainty import Marginal


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]


def points(result: Assessment) -> Table:
    """Return the table of boreholes, or after inference of readings."""
    if isinstance(result, Inference):
        assert result.inferred is not None
        readings = result.inferred.readings
        columns = {
            "Measured (°C)": [reading.temperature for reading in readings],
            "Model (°C)": [reading.predicted for reading in readings],
            "Misfit (K)": [reading.misfit for reading in readings],
        }
        table = _point_table(readings, columns)
        if not any(reading.kind for reading in readings):
            return table
        kinds = ["heat flow, mW/m²" if each.is_flow else each.kind or "" for each in readings]
        rows = [[*row, kind] for row, kind in zip(table.rows, kinds, strict=True)]
        return Table([*table.headings, "Kind"], rows)
    assert isinstance(result, Evaluation)
    columns = {}
    if any(borehole.cores for borehole in result.boreholes):
        columns["Cores"] = [borehole.cores for borehole in result.boreholes]
    if result.cost:
        columns["Cost"] = [borehole.cost for borehole in result.boreholes]
    columns["Flux std without it (mW/m²)"] = [
        borehole.joint_flux_std_without or 0.0 for borehole in result.boreholes
    ]
    criterion = error_criterion(result.criterion.name)
    if criterion and criterion.needs_targets:
        without = [borehole.criterion_without for borehole in result.boreholes]
        if criterion.unit:
            columns[f"Targets' std without it ({criterion.unit})"] = without
        else:
            columns["Wrong calls without it (%)"] = [100 * share for share in without]
    return _point_table(result.boreholes, columns)


def wells(result: Check) -> Table:
    """Return each well's readings at a glance."""
    rows = [
        [
            well.name,
            *map(metres, (well.x, well.y)),
            str(well.readings),
            " to ".join(dict.fromkeys(map(metres, well.depths))),
            " to ".join(dict.fromkeys(map(number, well.temperatures))),
            number(well.gradient),
        ]
        for well in result.wells
    ]
    headings = ["Name", "x (m)", "y (m)", "Readings", "Depth (m)", "Temperature (°C)"]
    return Table([*headings, "Gradient (K/km)"], rows)


def maps(result: Assessment) -> Table:
    """Return each map's range and its standard deviation, as a root mean square."""
    is_inferred = isinstance(result, Inference)
    rows = []
    for each in result.maps:
        before, after = (
            "" if std is None else f"{number(std)} {error_unit(each.unit)}"
            for std in (each.std_before, each.std_after)
        )
        values = f"{map_range(each)} {each.unit}" if map_range(each) else "mostly not reached"
        rows.append([capitalised(each.title), values if is_inferred else before, after])
    headings = ["Across the basin", "Std"] if is_inferred else ["Std before", "Std after"]
    return Table(["Map", *headings], rows)


def estimates(result: Assessment) -> list[Table]:
    """Return what was inferred of the layers and the targets, each beside its prior."""
    if not isinstance(result, Inference) or result.inferred is None:
        return []
    headings = ["Mean", "Std", "5 %", "95 %"]
    found = []
    if not result.study.takes_conductivities_as_known:
        rows = [
            [*_cells(each), span(layer.bounds)]
            for layer, each in zip(result.study.layers, result.inferred.conductivity, strict=True)
        ]
        found.append(Table(["Conductivity (W/(m·K))", *headings, "Prior"], rows))
    pairs = zip(result.study.layers, result.inferred.heat_production, strict=True)
    rows = [[*_cells(each), span(layer.heat_bounds)] for layer, each in pairs if each.std]
    if rows:
        found.append(Table(["Heat production (µW/m³)", *headings, "Prior"], rows))
    cooling = result.inferred.cooling
    if result.study.climate and cooling and isinstance(result.study.climate.cooling, tuple):
        rows = [[*_cells(cooling), span(result.study.climate.bounds)]]
        found.append(Table(["Last ice age (K)", *headings, "Prior"], rows))
    if rows := [_cells(each) for each in result.inferred.bias if each.std > 1e-9]:
        found.append(Table(["Reads too high by (K)", *headings], rows))
    if result.validation and result.validation.by_kind:
        rows = [
            [
                each.kind,
                str(each.readings),
                number(each.rms),
                number(each.median),
                f"{each.coverage_90:.0%}",
            ]
            for each in result.validation.by_kind
        ]
        found.append(
            Table(["Left out, by kind", "Readings", "RMS", "Median", "In 90 % intervals"], rows)
        )
    if result.targets:
        rows = [
            [*_cells(each), metres(target.depth)]
            for target, each in zip(result.targets, result.inferred.targets, strict=True)
        ]
        found.append(Table(["Temperature (°C)", *headings, "Depth (m)"], rows))
    return found


def coefficients(result: Assessment) -> Table:
    """Return the uncertainty of each flux polynomial."""
    assert result.uncertainty is not None
    columns = {
        "Std before": result.uncertainty.before.coefficient_std,
        "Std after": result.uncertainty.after.coefficient_std,
    }
    if isinstance(result, Inference) and result.inferred:
        columns["Mean after"] = tuple(each.mean for each in result.inferred.flux_coefficients)
    terms = ["mean", *result.flux_basis.terms[1:]]
    rows = [
        [term, *(number(column[index]) for column in columns.values())]
        for index, term in enumerate(terms)
    ]
    return Table(["Flux term (mW/m²)", *columns], rows)


def _cells(found: Marginal) -> list[str]:
    return [found.name, *map(number, (found.mean, found.std, found.q05, found.q95))]


def _point_table(points: tuple[Point, ...], columns: dict[str, list[float]]) -> Table:
    """Return a numbered row for each point: its name, its place, and its value in each column."""
    rows = []
    for index, point in enumerate(points):
        place = [metres(point.x), metres(point.y), metres(point.depth)]
        values = [number(column[index]) for column in columns.values()]
        rows.append([str(index + 1), point.name, *place, *values])
    return Table(["No.", "Name", "x (m)", "y (m)", "Depth (m)", *columns], rows)
