"""A study checked against its data, so that every mistake is found before a notebook starts."""

import shutil
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from mortcause.core.errors import InputError
from mortcause.core.mortality import Mortality
from mortcause.inputs.deaths.grouping import load_grouping
from mortcause.inputs.deaths.reading import YearsError, read_with
from mortcause.inputs.deaths.simulated import simulate
from mortcause.inputs.workbook import NOTEBOOKS
from mortcause.report import sections
from mortcause.report.cache import TRACES
from mortcause.report.copies import notebook_for
from mortcause.report.sections import Choice
from mortcause.study import front, store
from mortcause.study.basis import Basis
from mortcause.study.chapters import CHAPTERS, ChapterPlan, with_needs
from mortcause.study.check import Check, Origin
from mortcause.study.parameters import Changes, with_changes
from mortcause.study.previous import previous_files
from mortcause.study.resolution import inherited, resolved, together
from mortcause.study.schema import Study, read_study
from mortcause.study.sign_off import SignOff

MOST_CAUSES = 40


@dataclass(frozen=True)
class Plan:
    """A study with every default resolved, and what the data rule out, by chapter."""

    path: Path
    study: Study
    data: Mortality
    files: dict[str, list[Path]]  # the inputs, by their dotted key
    omissions: dict[str, list[str]]  # defaults that were left out, as sentences
    unsupported: dict[str, str]  # chapters that cannot run, and why
    inputs: dict[str, Path]  # the files that notebooks read, by their name under `inputs/`
    chapters: dict[str, ChapterPlan]
    own: dict[str, Path]  # the user's further notebooks, by chapter
    shown: list[str]  # the chapters that appear, in the order of the document
    choices: dict[str, Choice] = field(default_factory=dict)  # of sections, for the chapters that appear

    def choice(self, chapter: str) -> Choice:
        return self.choices.get(chapter, Choice(whole=chapter in self.shown))

    @property
    def to_run(self) -> list[str]:
        needed = {need for chapter in self.shown for need in with_needs(chapter, self.chapters)}
        return [chapter for chapter in self.chapters if chapter in needed]

    def notebook(self, chapter: str) -> Path:
        if self.path.name == "manifest.json":  # a comparison: the notebooks beside it are executed ones
            return NOTEBOOKS / self.chapters[chapter].notebook
        return self.own.get(chapter) or notebook_for(self.path, self.chapters[chapter].notebook)

    def is_shipped(self, chapter: str) -> bool:
        return self.notebook(chapter).parent == NOTEBOOKS and chapter not in self.own


def make_plan(
    path: Path,
    data_dir: Path | None = None,
    only: str | None = None,
    changes: Changes | None = None,
    unchecked: Collection[str] = (),
) -> Plan:
    """A notebook that is opened by hand gives its parameters as `changes`, and the sections that it does not read."""
    origin = Origin(path, data_dir, tuple(changes or ()))
    reading = Check(origin, with_changes(read_study(path), changes or {}))
    data, grouping = _read(reading)
    given = with_changes(reading.study, {("data", "grouping"): grouping} if grouping else {})
    front_matter, mistakes = Check(origin, given), []
    front_matter.data = data
    try:
        study, check = resolved(given, data, origin, unchecked)
        front_matter.data = check.data
    except InputError as error:
        mistakes.append(error)
    try:
        contents = _contents(front_matter, path, only)
    except InputError as error:
        mistakes.append(error)
    try:
        inputs = front.inputs(front_matter)
    except InputError as error:
        mistakes.append(error)
    if mistakes:
        raise together(mistakes)
    inputs |= {f"{key}/{paths[0].name}": paths[0] for key, paths in check.files.items()}
    files = {**reading.files, **check.files, **front_matter.files}
    unsupported = {name: why for name, why in inherited(check.unsupported).items() if name in contents[0]}
    return Plan(path, study, check.data, files, dict(check.omissions), unsupported, inputs, *contents)


def _contents(
    check: Check, path: Path, only: str | None
) -> tuple[dict[str, ChapterPlan], dict[str, Path], list[str], dict[str, Choice]]:
    """The last four fields of a plan."""
    study, own = check.study, front.own_notebooks(check)
    files = {name: [notebook_for(path, each.notebook), NOTEBOOKS / each.notebook] for name, each in CHAPTERS.items()}
    files |= {name: [file] for name, file in own.items()}  # an earlier release's copy takes the shipped one's tags
    found = {name: [each for file in files[name] for each in sections.read(file)] for name in files}
    offered = {name: list(dict.fromkeys(each.name for each in found[name] if each.name)) for name in found}
    named = front.named_sections(check, offered) or {name: {""} for name in study.chapters or ()}
    aside = [name for name in found if any(sections.APPENDIX in each.tags and not each.name for each in found[name])]
    dropped = [] if study.appendices else aside
    chapters, shown = front.contents(check, only, own, named, dropped)
    choices = {}
    for name in shown:
        asked, in_body = named.get(name, {""}), name in named or only not in (None, "summary")
        own_portfolio = bool(study.pricing.portfolio)
        choices[name] = Choice("" in asked, frozenset(asked - {""}), in_body, study.appendices, own_portfolio)
    shown.sort(key=lambda name: name in aside and not choices[name].in_body)
    return chapters, own, shown, choices


def comparison_plan(old: Path, new: Path) -> Plan:
    """The chapter on changes alone, between two finished reports."""
    own, basis = previous_files(new), Basis.read(new)
    inputs = {name.removeprefix("previous/inputs/"): path for name, path in own.items() if "/inputs/" in name}
    inputs |= previous_files(old, basis.data.years[-1])
    inputs |= {name.replace("previous/", "current/", 1): path for name, path in own.items() if "/inputs/" not in name}
    keys: dict[str, object] = {
        "previous": old.name,
        "logo": None,
        "commentary": {},
        "sign_off": SignOff(),
        "notebooks": (),
        "chapters": ("changes",),
        "sections": None,
    }
    chapters = {"changes": replace(CHAPTERS["changes"], needs=())}
    files = {"previous": [old / "manifest.json"]}
    study = basis.study.model_copy(update=keys)
    return Plan(new / "manifest.json", study, basis.data, files, {}, {}, inputs, chapters, {}, ["changes"])


def _read(check: Check) -> tuple[Mortality, str | None]:
    """The data, and the grouping that the reader chose if the study names none."""
    settings = check.study.data
    if settings.simulated:
        if settings.grouping not in (None, "six-causes"):
            raise check.error(("data", "grouping"), "the simulated population has six causes. Remove this key.")
        return simulate(check.study.seed, pandemic=settings.simulated == "pandemic"), None
    deaths, exposure = (
        [check.find(name, "data", key) for name in settings.files(key)] for key in ("deaths", "exposure")
    )
    grouping: str | Path | None = settings.grouping
    if settings.grouping and Path(settings.grouping).suffix:
        grouping = check.find(settings.grouping, "data", "grouping")
    if grouping is not None:
        with check.blame("data", "grouping"):
            load_grouping(grouping)
    try:
        data, used = read_with(deaths, exposure, grouping, settings, "six-causes")
    except YearsError as error:
        raise check.error(("data", "years"), str(error)) from None
    if len(data.causes) > MOST_CAUSES:
        message = f"the data have {len(data.causes)} causes, and a report takes {MOST_CAUSES}. Name a grouping."
        raise check.error(("data", "grouping"), message)
    return data, str(used) if grouping is None and used else None


def lay_out(plan: Plan, workspace: Path) -> None:
    """Write what every chapter starts from: the resolved study, the data, and the study's other input files."""
    for folder in ("notebooks", "figures", "results/chapters", TRACES):
        (workspace / folder).mkdir(parents=True, exist_ok=True)
    study = plan.study.model_dump(mode="json")
    facts = {"study": study, "omissions": plan.omissions, "unsupported": plan.unsupported, "shown": plan.shown}
    store.write_json(workspace / "results/plan.json", facts)
    store.save(workspace / "results/data.nc", plan.data)
    for name, path in plan.inputs.items():
        (workspace / "inputs" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, workspace / "inputs" / name)
