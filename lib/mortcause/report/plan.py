"""A study checked against its data, so that every mistake is found before a notebook starts."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import OLDEST
from mortcause.core.mortality import Mortality
from mortcause.data.grouping import load_grouping
from mortcause.data.reading import YearsError, read_with
from mortcause.data.simulated import simulate
from mortcause.data.yamlfile import located
from mortcause.forecast.windows import overridden_windows
from mortcause.lifetable.observed import require_old_ages
from mortcause.models.fitting import fitting_weights
from mortcause.pricing.contracts import policy_years
from mortcause.report.chapters import CHAPTERS, with_needs
from mortcause.report.copies import DEFAULT_STUDY, notebook_for
from mortcause.report.study import Study, read_study
from mortcause.report.study_data import Data
from mortcause.report.wording import listing

DEFAULT_AGES = (25, 89)  # the closed groups between these are modelled, unless the study says otherwise
MOST_CAUSES = 40
FEWEST_YEARS = 5  # for a trend worth reporting


@dataclass(frozen=True)
class Plan:
    """A study with every default resolved, and what the data rule out, by chapter."""

    path: Path
    study: Study
    data: Mortality
    files: dict[str, list[Path]]  # the inputs, by their key under `data`
    omissions: dict[str, list[str]]  # defaults that were left out, as sentences
    unsupported: dict[str, str]  # chapters that cannot run, and why

    def notebook(self, chapter: str) -> Path:
        return notebook_for(self.path, CHAPTERS[chapter].notebook)


def find_study(folder: Path) -> Path:
    """The study to run when none is named: the folder's `study.yml`, else the simulated one."""
    return folder / "study.yml" if (folder / "study.yml").is_file() else DEFAULT_STUDY


def make_plan(path: Path, data_dir: Path | None = None) -> Plan:
    study = read_study(path)
    files = _find_files(path, study.data, data_dir)
    if study.data.simulated:
        data = simulate(study.seed)
        if study.data.grouping not in (None, "six-causes"):
            raise located(path, ("data", "grouping"), "the simulated population has six causes. Remove this key.")
    else:
        data, study = _read(path, study, files)
    return _Resolver(path, study, data, files).plan()


def _read(path: Path, study: Study, files: dict[str, list[Path]]) -> tuple[Mortality, Study]:
    """The data, and the study with the grouping that they took."""
    settings = study.data
    grouping = files["grouping"][0] if "grouping" in files else settings.grouping
    if grouping is not None:
        with _blame(path, "data", "grouping"):
            load_grouping(grouping)
    try:
        data, used = read_with(files["deaths"], files.get("exposure", []), grouping, settings, "six-causes")
    except YearsError as error:
        raise located(path, ("data", "years"), str(error)) from None
    if len(data.causes) > MOST_CAUSES:
        message = f"the data have {len(data.causes)} causes, and a report takes {MOST_CAUSES}. Name a grouping."
        raise located(path, ("data", "grouping"), message)
    if grouping is None and used:
        study = study.model_copy(update={"data": settings.model_copy(update={"grouping": used})})
    return data, study


@contextmanager
def _blame(path: Path, *location: str | int) -> Iterator[None]:
    """Give an error from the library its place in the study file."""
    try:
        yield
    except InputError as error:
        raise located(path, location, str(error)) from None


def _find_files(path: Path, settings: Data, data_dir: Path | None) -> dict[str, list[Path]]:
    keys = ["deaths", "exposure", *(["grouping"] if Path(settings.grouping or "").suffix else [])]
    shared = data_dir or os.environ.get("MORTCAUSE_DATA")
    folders = [path.parent, *([Path(shared).expanduser()] if shared else [])]
    files = defaultdict(list)
    for key in keys:
        for name in settings.files(key):
            tried = list(dict.fromkeys(folder / os.path.expanduser(name) for folder in folders))  # noqa: PTH111
            found = [candidate for candidate in tried if os.path.isfile(candidate)]  # noqa: PTH113 (these never raise)
            if not found:
                raise located(
                    path,
                    ("data", key),
                    f"there is no file {' or '.join(map(str, tried))}. Correct the name, or give the folder that "
                    "holds it with --data-dir or MORTCAUSE_DATA.",
                )
            files[key].append(found[0])
    return dict(files)


class _Resolver:
    """A default that does not suit the data is left out with a sentence. The user's own setting is refused."""

    def __init__(self, path: Path, study: Study, data: Mortality, files: dict[str, list[Path]]) -> None:
        self.path, self.study, self.data, self.files = path, study, data, files
        self.keys: dict[str, Any] = study.model_dump()
        self.omissions: dict[str, list[str]] = defaultdict(list)

    def plan(self) -> Plan:
        modelled = self.select()
        for key, message in self.study.life_tables.conflicts(self.data):
            raise located(self.path, ("life_tables", key), message)
        unsupported = self.unsupported()
        if "fitting" not in unsupported:
            with _blame(self.path, "data", "years"):
                modelled._require_every_year()
            with _blame(self.path, "fitting", "clip"):
                fitting_weights(modelled, self.study.fitting.clip)
            with _blame(self.path, "breakpoints", "windows"):
                overridden_windows(modelled, self.study.breakpoints.windows)
        self.ages("life_tables", "Life expectancy", self.data.ages[0], "life_tables")
        if max(self.keys["life_tables"]["ages"]) < modelled.ages[0]:  # so that the forecast has an age to show
            self.keys["life_tables"]["ages"] = [*self.keys["life_tables"]["ages"], int(modelled.ages[0])]
        self.contracts(modelled.ages[0])
        self.scenarios()
        study = Study.model_validate(self.keys)
        return Plan(self.path, study, self.data, self.files, dict(self.omissions), unsupported)

    def select(self) -> Mortality:
        """Keep to the study's years, and return the ages to model."""
        settings = self.study.data
        with _blame(self.path, "data", "years"):
            data = self.data = self.data.select(years=settings.years)
        with _blame(self.path, "data", "exposure"):
            data._require_exposure()
        ends = data.ages + data.widths - 1
        usual = (data.ages >= DEFAULT_AGES[0]) & (ends <= DEFAULT_AGES[1])
        usual |= usual.sum() < 2
        ages = settings.ages or (int(data.ages[usual][0]), int(min(ends[usual][-1], OLDEST)))
        self.keys["data"] |= {"ages": ages, "years": (int(data.years[0]), int(data.years[-1]))}
        with _blame(self.path, "data", "ages"):
            return data.select(ages=ages)

    def unsupported(self) -> dict[str, str]:
        reasons = {}
        try:
            require_old_ages(self.data)
        except InputError as error:
            reasons["life_tables"] = str(error)
        if len(self.data.years) < FEWEST_YEARS:
            reason = f"A trend needs {FEWEST_YEARS} years or more, and the study has {len(self.data.years)}."
            reasons |= {"breakpoints": reason, "fitting": reason}
        if len(self.data.causes) == 1:
            reasons["dependence"] = "The data have one cause only, so there is nothing for it to depend on."
        inherited = {
            chapter: reasons[need]
            for chapter in CHAPTERS
            for need in with_needs(chapter)
            if need in reasons and chapter != "summary"
        }
        return inherited | reasons

    def ages(self, chapter: str, what: str, youngest: int, *location: str) -> None:
        settings, keys = self.study, self.keys
        for key in location:
            settings, keys = getattr(settings, key), keys[key]
        too_young = [age for age in keys["ages"] if age < youngest]
        if too_young and "ages" in settings.model_fields_set:
            message = f"the rates start at age {youngest}, not {too_young[0]}. Raise it, or widen data.ages."
            raise located(self.path, (*location, "ages"), message)
        if too_young:
            keys["ages"] = [age for age in keys["ages"] if age >= youngest] or [int(youngest)]
            self.omissions[chapter].append(
                f"{what} at age {listing(too_young)} is left out, because the rates start at age {youngest}."
            )

    def contracts(self, youngest: int) -> None:
        for key, what in [("term_insurance", "Term insurance"), ("annuity", "The annuity"), ("loans", "The loan")]:
            self.ages("pricing", what, youngest, "pricing", key)
        insurance, loans = self.keys["pricing"]["term_insurance"], self.keys["pricing"]["loans"]
        with _blame(self.path, "pricing", "term_insurance"):
            policy_years(max(insurance["ages"]), insurance["term"])
        with _blame(self.path, "pricing", "loans"):
            policy_years(max(loans["ages"]), max(loans["terms"]))
        if "cause" in self.study.pricing.loans.model_fields_set:
            with _blame(self.path, "pricing", "loans", "cause"):
                check_name("cause", loans["cause"], self.data.causes)
        elif loans["cause"] not in self.data.causes:
            self.omissions["pricing"].append(f"SpeIL is left out, because the data have no cause {loans['cause']}.")
            loans["cause"] = None

    def scenarios(self) -> None:
        if len(self.data.causes) == 1:
            self.keys["dependence"]["thetas"] = [0]
            self.omissions["scenarios"].append("With one cause the copula has no effect, so only θ = 0 is shown.")
        kept: dict[str, Any] = {}
        for position, scenario in enumerate(self.study.scenarios):
            lacking = [c for shock in scenario.shocks for c in shock.causes if c not in self.data.causes]
            only_cause = len(self.data.causes) == 1 and any(shock.causes for shock in scenario.shocks)
            if "scenarios" not in self.study.model_fields_set and (lacking or only_cause):
                reason = f"no cause {lacking[0]}" if lacking else "one cause only"
                self.omissions["scenarios"].append(
                    f"The scenario {scenario.name} is left out, because the data have {reason}."
                )
                continue
            with _blame(self.path, "scenarios", position):
                scenario.factors(self.data.causes)
                if scenario.name in kept:
                    raise InputError(f'two scenarios are named "{scenario.name}". Rename one.')
            kept[scenario.name] = scenario
        self.keys["scenarios"] = list(kept.values())
