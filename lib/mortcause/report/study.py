"""The study file: every setting of a report, with its default."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from mortcause.core.errors import check_name, spans, suggest
from mortcause.core.grid import OLDEST
from mortcause.core.mortality import Mortality
from mortcause.core.settings import Settings
from mortcause.data.workbook import presets
from mortcause.data.yamlfile import read_yaml
from mortcause.dependence.copulas import MAX_THETA
from mortcause.forecast.projection import MAX_RISE
from mortcause.lifetable.completion import CLOSURE, SHARES
from mortcause.lifetable.graduation import LAWS, METHODS, lacking
from mortcause.lifetable.old_ages import CLOSURES
from mortcause.lifetable.shares import OLD_AGE_SHARES
from mortcause.models.fitting import MODELS
from mortcause.report.study_data import Data
from mortcause.scenarios.shocks import Scenario

FORMAT = 1  # of study files and report folders


def _ascending(values: tuple) -> tuple:
    return tuple(sorted(set(values)))


def _one_of(kind: str, names: Iterable[str]) -> AfterValidator:
    def known(name: str) -> str:
        check_name(kind, name, names)
        return name

    return AfterValidator(known)


def _earlier_first(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] >= years[1]:
        raise ValueError(f"{years[0]} is not before {years[1]}. Give two years, the earlier first.")
    return years


def _decimal_rate(rate: float) -> float:
    if not -0.1 <= rate < 1:
        raise ValueError(f"{rate:g} is not a yearly rate from -0.1 to below 1. For 2%, write 0.02.")
    return rate


def _preset(entry: Any) -> Any:
    if not isinstance(entry, str):
        return entry
    shipped = presets("scenarios")
    check_name("scenario", entry, shipped)
    return read_yaml(shipped[entry], Scenario)


def load_scenarios(entries: list[str | dict[str, Any]]) -> list[Scenario]:
    """Scenarios from the names of presets, or from their definitions."""
    return [Scenario.model_validate(_preset(entry)) for entry in entries]


Age = Annotated[int, Field(ge=0, le=OLDEST)]
Ages = Annotated[tuple[Age, ...], Field(min_length=1), AfterValidator(_ascending)]
Term = Annotated[int, Field(ge=1, le=OLDEST)]
Amount = Annotated[float, Field(gt=0)]
Rate = Annotated[float, AfterValidator(_decimal_rate)]
Theta = Annotated[float, Field(ge=0, le=MAX_THETA)]


class LifeTables(Settings):
    ages: Ages = (0, 40, 55, 65, 75)
    closure: Annotated[str, _one_of("closure", CLOSURES)] = CLOSURE
    old_age_shares: Annotated[str, _one_of("rule for old-age shares", OLD_AGE_SHARES)] = SHARES
    graduation: Annotated[str, _one_of("graduation", ["none", *METHODS])] = "none"
    law: Annotated[str, _one_of("law", LAWS)] = "makeham"
    eliminate: str | None = None
    decompose: Annotated[tuple[int, int], AfterValidator(_earlier_first)] | None = None

    @property
    def closing(self) -> dict[str, str]:
        """The keywords with which every chapter brings rates to age 120."""
        return {"closure": self.closure, "old_age_shares": self.old_age_shares}

    def conflicts(self, data: Mortality) -> Iterator[tuple[str, str]]:
        """The user's own keys that the study's data, at every age, rule out, each with its message."""
        for key, method in [("graduation", self.graduation), ("law", self.law)]:
            if key in self.model_fields_set and method != "none" and (reason := lacking(data, method)):
                yield key, f"{METHODS[method].title} cannot be fitted, because {reason}. Choose another."
        if self.eliminate is not None and self.eliminate not in data.causes:
            yield "eliminate", f'There is no cause "{self.eliminate}". {suggest(self.eliminate, data.causes)}'
        if missing := [year for year in self.decompose or () if year not in data.years]:
            yield "decompose", f"the study covers {spans(data.years)}, not {missing[0]}. Choose two of its years."


class Breakpoints(Settings):
    min_years: Annotated[int, Field(ge=2)] | None = None
    windows: dict[str, int | dict[str, int]] = Field(default_factory=dict)


class Fitting(Settings):
    model: Annotated[str, _one_of("model", MODELS)] = "lc"
    clip: int = Field(0, ge=0)


class Dependence(Settings):
    copula: Literal["clayton"] = "clayton"
    thetas: Annotated[tuple[Theta, ...], Field(min_length=1, max_length=5), AfterValidator(_ascending)] = (0, 1, 4)


class Forecast(Settings):
    horizon: int = Field(30, ge=1, le=100)
    paths: int = Field(1000, ge=100, le=20_000)
    jump_off: Literal["observed", "fitted"] = "observed"
    max_rise: float = Field(MAX_RISE, ge=1)


class TermInsurance(Settings):
    ages: Ages = (40, 55)
    term: Term = 20
    amount: Amount = 100_000


class Annuity(Settings):
    ages: Ages = (65, 75)
    amount: Amount = 10_000


class Loans(Settings):
    ages: Ages = (40, 60)
    terms: Annotated[tuple[Term, ...], Field(min_length=1), AfterValidator(_ascending)] = (10, 20)
    amount: Amount = 200_000
    rate: Rate = 0.07
    cause: str | None = "circulatory"


class Pricing(Settings):
    interest: Rate = 0.02
    term_insurance: TermInsurance = TermInsurance()
    annuity: Annuity = Annuity()
    loans: Loans = Loans()


class Study(Settings):
    format: int = Field(FORMAT, ge=1)
    title: str = Field("Mortality by cause of death", min_length=1, max_length=300)
    seed: int = Field(1, ge=0)
    data: Data
    life_tables: LifeTables = LifeTables()
    breakpoints: Breakpoints = Breakpoints()
    fitting: Fitting = Fitting()
    dependence: Dependence = Dependence()
    forecast: Forecast = Forecast()
    scenarios: tuple[Annotated[Scenario, BeforeValidator(_preset)], ...] = Field(
        ("solvency-mortality", "solvency-longevity", "eliminate-cancer"), min_length=1, validate_default=True
    )
    pricing: Pricing = Pricing()

    @model_validator(mode="before")
    @classmethod
    def _not_from_the_future(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and str(keys.get("format")).isdecimal() and int(keys["format"]) > FORMAT:
            raise ValueError(f"this study has format {keys['format']}, from a later mortcause. Upgrade to read it.")
        return keys


def read_study(path: Path) -> Study:
    return read_yaml(path, Study)
