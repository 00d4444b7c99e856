"""The keys of [readings], and the kinds of reading that need none."""

import re
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import ConfigDict, Field, model_validator

from perthoed.study.values import Positive, Range, Section, ends

BHT = "bht"
HORNER = "horner"
HEAT_FLOW = "heat_flow"
MOST_KINDS = 50


class KindErrors(NamedTuple):
    """A kind's own error, and the range of its bias; in K, or for heat flow in mW/m²."""

    error: float | None
    bias: tuple[float, float] = (0.0, 0.0)


# Our choices. The own errors follow the ranges in PyBasin and in Corrigan's comparisons.
USUAL_KINDS = {
    "log": KindErrors(0.5),
    "production": KindErrors(2.0),
    "dst": KindErrors(4.0),
    HORNER: KindErrors(7.0, (-12.0, 4.0)),
    BHT: KindErrors(9.0, (-15.0, 15.0)),
    HEAT_FLOW: KindErrors(10.0),
}
BIAS_OF_RAW_BHT = (-30.0, 0.0)

# With those of the International Heat Flow Commission's database. A disturbed log is as a BHT.
_SPELLINGS = {
    "log": "logeq clog dts dtseq cdts rtd rtdeq crtd pt100 pt1000 equilibrium equilibriumlog "
    "temperaturelog",
    "production": "prod productiontest htft chtft",
    "dst": "cdst drillstem drillstemtest",
    HORNER: "hornerbht bhthorner hornercorrected",
    BHT: "bottomhole bottomholetemperature rawbht logpert dtspert rtdpert",
    HEAT_FLOW: "q hf hfd surfaceheatflow",
}
_CORRECTED_BHT = ("cbht", "correctedbht", "bhtcorrected")


def _letters(spelling: str) -> str:
    return re.sub(r"[\W_]", "", spelling.casefold())


def is_corrected_bht(spelling: str) -> bool:
    """Return whether a kind's spelling says that it is a BHT which needs no more correction."""
    return _letters(spelling) in _CORRECTED_BHT


class ReadingKind(Section):
    error: Positive | None = None
    bias: Range | None = None
    correction: Literal["harrison", "kehle", "none"] | None = None


class Readings(Section):
    """Each key but `kind` is the table of one kind."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, ReadingKind] = Field(init=False)

    kind: Annotated[str, Field(min_length=1)] | None = None

    @property
    def stated(self) -> dict[str, ReadingKind]:
        """The kinds' tables, those of the usual kinds by their usual names."""
        tables: dict[str, Any] = self.model_extra or {}
        return {
            _letters(name) if _letters(name) in USUAL_KINDS else name: keys
            for name, keys in tables.items()
        }

    def kind_named(self, spelling: str) -> str:
        """Return the kind that a table or the study spells so. The study's own names lead."""
        names = dict.fromkeys(_CORRECTED_BHT, BHT)
        names |= {each: kind for kind, text in _SPELLINGS.items() for each in text.split()}
        names |= {_letters(kind): kind for kind in (*USUAL_KINDS, *self.stated)}
        if _letters(spelling) not in names:
            known = ", ".join(dict.fromkeys([*USUAL_KINDS, *self.stated]))
            raise ValueError(
                f"{spelling!r} is no kind of reading; use one of {known}, or define it, as in "
                f'[readings."{spelling}"] with its error and bias'
            )
        return names[_letters(spelling)]

    def correction_of(self, kind: str) -> str:
        """Return the name of the formula that corrects a kind."""
        stated = self.stated.get(kind, ReadingKind())
        return stated.correction or ("harrison" if kind == BHT else "none")

    def errors_of(self, kind: str, came_corrected: bool = False) -> KindErrors:
        """Return those of a kind. With no error, that of the study's [noise] holds."""
        usual = USUAL_KINDS.get(kind, KindErrors(None))
        if kind == BHT and self.correction_of(kind) == "none" and not came_corrected:
            usual = usual._replace(bias=BIAS_OF_RAW_BHT)
        stated = self.stated.get(kind, ReadingKind())
        bias = usual.bias if stated.bias is None else ends(stated.bias)
        return KindErrors(stated.error or usual.error, bias)

    @model_validator(mode="before")
    @classmethod
    def _kinds_are_tables(cls, keys: Any) -> Any:
        for name, value in keys.items() if isinstance(keys, dict) else ():
            if name != "kind" and not isinstance(value, dict):
                raise ValueError(
                    f"{name}: unknown key; use kind, or a kind's table, as in [readings.bht]"
                )
        return keys

    @model_validator(mode="after")
    def _kinds_make_sense(self) -> Self:
        names = [*map(_letters, self.model_extra or {})]
        if len(names) > MOST_KINDS:
            raise ValueError(f"{len(names):,} kinds are past the limit of {MOST_KINDS}")
        if len(set(names)) < len(names) or "" in names:
            raise ValueError("each kind needs a name with letters or digits of its own")
        if self.correction_of(HEAT_FLOW) != "none":
            raise ValueError(f"{HEAT_FLOW}.correction: is for temperatures")
        if self.kind is not None:
            self.kind_named(self.kind)
        return self
