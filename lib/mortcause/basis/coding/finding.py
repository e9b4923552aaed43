"""The changes of coding in one run of years: those that the user states, and those that the search finds."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from mortcause.basis.coding.adjustment import Change
from mortcause.basis.coding.epidemics import chained
from mortcause.basis.coding.handovers import Handover, partner_shifts
from mortcause.basis.coding.search import JumpSearch, Run
from mortcause.basis.coding.transfers import CLEARLY, FURTHER, Jumps, Mask
from mortcause.core.errors import InputError, check_name
from mortcause.core.grid import ALL, Floats, Integers
from mortcause.core.mortality import Mortality

FEWEST_DEATHS = 5  # in a cause's median year, for it to be examined
CARRIED = 0.02  # the shift in some group's log rate, below which a change stays within the groups
UNEVEN = 0.6  # the part of a jump of several years that one of them must hold, to be tried alone
SPARE_YEARS = 3  # beyond one for each jump, for a trend and its noise

# Years, each alone or as {"year": 2011, "causes": ["other"]}.
Choices = Iterable[int | Mapping[str, Any]]


def chosen(data: Mortality, choices: Choices) -> dict[int, Mask]:
    """The causes that each year names, or all of them."""
    years: dict[int, Mask] = {}
    for choice in [choices] if isinstance(choices, Integral | Mapping | str) else choices:
        entry: Any = choice if isinstance(choice, Mapping) else {"year": choice}
        if not isinstance(entry.get("year"), Integral) or set(entry) - {"year", "causes"}:
            raise InputError(f'{choice!r} names no change. Give a year, or {{"year": 2011, "causes": ["other"]}}.')
        causes = entry.get("causes") or data.causes
        for cause in [causes] if isinstance(causes, str) else causes:
            check_name("cause", cause, data.causes)
        years[int(entry["year"])] = years.get(entry["year"], False) | np.isin(data.causes, causes)
    return years


@dataclass(frozen=True, eq=False)
class Wishes:
    """What the user says of each year, and whether to search for more."""

    declared: dict[int, Mask]
    accepted: dict[int, Mask]
    rejected: dict[int, Mask]
    detect: bool

    @property
    def stated(self) -> list[int]:
        return sorted(self.declared | self.accepted)


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a significant jump is, and the groups' shifts in it. `progress` is that of a `Change`."""

    kind: str
    shifts: Floats
    evidence: float
    progress: tuple[float, ...]

    @property
    def may_hide_a_step(self) -> bool:
        """Whether it is neither a change nor an even ramp, of which no single year should be taken for a change."""
        even = self.kind == "gradual" and np.diff([0, *self.progress, 1]).max() < UNEVEN
        return self.kind != "coding" and not even


@dataclass(frozen=True, eq=False)
class Era:
    """Data in which changes are sought from the year `since` on, without the years `set_aside`.

    In the years of the `pandemic` every cause may jump freely, and only a stated change counts. `finest` has the
    finest causes as they were observed.
    """

    data: Mortality
    finest: xr.DataArray
    wishes: Wishes
    set_aside: Collection[int]
    since: int
    pandemic: range = range(0)

    @cached_property
    def used(self) -> Integers:
        """The positions of the ordinary years among those of the data."""
        return np.flatnonzero((self.data.year_weights > 0) & ~np.isin(self.data.years, list(self.set_aside)))

    @property
    def years(self) -> Integers:
        return self.data.years[self.used]

    @cached_property
    def examined(self) -> Mask:
        """The causes that are on record in every year, with enough deaths."""
        yearly = self.data.deaths.values[..., self.used].sum(axis=(0, 2))
        lasting = self.data.recorded.values[:, self.used].all(axis=1)
        return lasting & (np.median(yearly, axis=-1) >= FEWEST_DEATHS) & (self.data.causes != [ALL])

    @cached_property
    def search(self) -> JumpSearch:
        deaths, exposure = self.data.deaths.values[..., self.used], self.data.exposure.values[..., self.used]
        return JumpSearch.of(self.years, *chained(deaths[:, self.examined], exposure))

    @cached_property
    def parts(self) -> xr.DataArray:
        """The finest causes that are examined: those of examined groups, with deaths in every year, and enough."""
        yearly = self.finest.values[..., self.used].sum(axis=(0, 2))
        enough = (yearly > 0).all(axis=1) & (np.median(yearly, axis=-1) >= FEWEST_DEATHS)
        groups = np.array(self.data.causes)[self.examined]
        return self.finest.isel(cause=enough & np.isin(self.finest["group"], groups), year=self.used)

    @cached_property
    def fine_search(self) -> JumpSearch | None:
        """None if there is no search, or the groups have no parts."""
        if not self.is_searched or self.parts.sizes["cause"] <= self.examined.sum():
            return None
        return JumpSearch.of(self.years, *chained(self.parts.values, self.data.exposure.values[..., self.used]))

    @cached_property
    def stated(self) -> dict[Run, int]:
        """The stated year at each position. Of those with only ignored years between them, the latest stands."""
        years = self.years
        within = [year for year in self.wishes.stated if years[0] < year <= years[-1] and year >= self.since]
        stated = {Run(int(np.searchsorted(years, year))): year for year in within}
        return stated if self.examined.any() and len(years) - len(stated) >= SPARE_YEARS else {}

    @cached_property
    def free(self) -> set[Run]:
        """The pandemic's jumps, if the years are enough to allow for them."""
        struck = {Run(int(k)) for k in np.flatnonzero(np.isin(self.years, self.pandemic)) if k}
        return struck if len(self.years) - len(struck | set(self.stated)) >= SPARE_YEARS else set()

    @property
    def is_searched(self) -> bool:
        """Whether changes that nobody declared are sought."""
        return bool(self.wishes.detect and self.search.possible and self.years[-1] >= self.pandemic.stop)

    def _judged(self, search: JumpSearch, known: set[Run]) -> tuple[dict[Run, Verdict], dict[Run, Jumps]]:
        """The significant jumps beside the known ones, and the estimates of all. Scores are on the groups' scale.

        The years of a run that may hide a sudden change are tried again singly.
        """
        scale, sudden = self.search.threshold / search.threshold, set(self.stated)
        while True:
            unusual, verdicts = search.unusual(known, sudden), {}
            found = search.jumps(unusual | known | set(self.stated)) if unusual else {}
            for run in unusual:
                kind, shifts = search.verdict(run, found)
                progress = search.progress(run, found[run].blend(shifts))
                verdicts[run] = Verdict(kind, shifts, found[run].strength * scale, progress)
            refuted = {run for run in unusual if run.length > 1 and verdicts[run].may_hide_a_step}
            if not refuted:
                return verdicts, found
            sudden |= refuted

    @cached_property
    def verdicts(self) -> dict[Run, Verdict]:
        """The significant jumps that nobody declared: in the groups, and then in their finest causes.

        A change among the finest causes stays `within` the groups if it moves them little, or unless their own jumps
        are clearly nearer to this change than to none.
        """
        if not self.is_searched:
            return {}
        known = self.free | {run for run, year in self.stated.items() if year in self.wishes.declared}
        verdicts = self._judged(self.search, known)[0]
        if self.fine_search is None:
            return verdicts
        changes = {run for run in verdicts if verdicts[run].kind == "coding"}
        fine, found = self._judged(self.fine_search, known | changes)
        for run in sorted(run for run in fine if fine[run].kind == "coding"):
            others = {other: verdict for other, verdict in verdicts.items() if not run.meets([other])}
            given = {other for other in others if others[other].kind != "within"} | known | set(self.stated)
            jumps = self.search.jumps(given | {run}, [run])[run]
            shifts = self._carried(fine[run].shifts, found[run], jumps)
            if np.abs(shifts).max() >= CARRIED:
                verdicts = others | {run: replace(fine[run], shifts=shifts)}
            elif not run.meets(verdicts):
                verdicts[run] = replace(fine[run], kind="within")
        return verdicts

    def _carried(self, shifts: Floats, parts: Jumps, groups: Jumps) -> Floats:
        """The groups' shifts in a change among their parts, or zeros if their own jumps do not bear it out.

        The parts that jump clearly say which groups trade. How much is measured on the groups, since other parts may
        make up for those, and a group must not be given a step that it never had.
        """
        members = self.parts["group"].values == np.array(self.data.causes)[self.examined, None]
        expected, none = members @ (parts.deaths * shifts) / groups.deaths, np.zeros(len(members))
        if np.abs(expected).max() < CARRIED or groups.misfit(expected) + CLEARLY > groups.misfit(none):
            return none
        clarity = np.abs(parts.z) * (shifts != 0)
        return groups.among(members @ (clarity >= min(FURTHER, clarity.max())))

    @property
    def runs(self) -> set[Run]:
        """Every jump that is allowed for in the groups."""
        return {run for run, verdict in self.verdicts.items() if verdict.kind != "within"} | {*self.stated, *self.free}

    @cached_property
    def found(self) -> dict[Run, Jumps]:
        return self.search.jumps(self.runs) if self.runs and self.examined.any() else {}

    def handovers(self) -> list[Change]:
        """The changes in which a cause starts or ends by taking deaths from others, or giving them its own."""
        recorded = self.data.recorded.values[:, self.used]
        turns = {Run(int(k) + 1) for k in np.flatnonzero((recorded[:, 1:] != recorded[:, :-1]).any(axis=0))}
        given, changes = turns | self.free, []
        if not self.examined.any() or len(self.years) - len(given) < SPARE_YEARS:
            return []
        for k, _ in sorted(turns):
            starting, ending = recorded[:, k] & ~recorded[:, k - 1], recorded[:, k - 1] & ~recorded[:, k]
            if change := self._handover(k, starting, ending, given):
                changes.append(change)
        return changes

    def _handover(self, k: int, starting: Mask, ending: Mask, given: set[Run]) -> Change | None:
        turning, examined = starting | ending, self.examined
        year = self._turning_year(k, turning)
        named = self.wishes.declared.get(year)
        if named is not None and (named.all() or not (named & turning).any()):
            named = None  # the evidence decides
        ordinary = year not in self.pandemic and year not in self.set_aside
        sought = ordinary and (self.wishes.detect or year in self.wishes.stated)
        refused = (self.wishes.rejected.get(year, False) & turning).any()
        if year < self.since or refused or (named is None and not sought):
            return None
        if named is not None:
            named = named[examined] if named[examined].any() else np.ones(examined.sum(), dtype=bool)
        jumps, yearly = self.search.jumps(given, [Run(k)])[Run(k)], self.data.deaths.values.sum(axis=(0, 2))
        taken, left = yearly[starting, self.used[k]].sum(), yearly[ending, self.used[k - 1]].sum()
        shifts = partner_shifts(jumps, taken, left, named)
        if shifts is None:
            return None
        change = _change(year, "declared" if year in self.wishes.stated else "detected", shifts, jumps, examined)
        change.z[ending] = -np.sqrt(yearly[ending, self.used[k - 1]])
        return replace(change, keeps_total=True, handover=Handover(starting, ending, change.shifts))

    def _turning_year(self, k: int, causes: Mask) -> int:
        """The year in which these causes start or end, which may be one that is set aside."""
        recorded, before = self.data.recorded.values[causes], self.used[k - 1]
        turned = (recorded[:, before:] != recorded[:, [before]]).all(axis=0)
        return int(self.data.years[before + turned.argmax()])

    def changes(self) -> tuple[list[Change], list[tuple[int, str, float, int]]]:
        """The changes to adjust for, and the year, verdict, score and length of each jump that is left as observed."""
        changes, passed_over, found = [], [], self.found
        for run in sorted({*found, *self.verdicts}):
            year, verdict = self._year(run), self.verdicts.get(run)
            if year is None:
                continue
            if verdict and verdict.kind == "coding":
                source, shifts = "detected", verdict.shifts
            elif run in self.stated:
                source, shifts = "declared", self._stated_shifts(year, found[run])
                verdict = Verdict("coding", shifts, found[run].strength, ())
            else:
                passed_over.append((year, self.verdicts[run].kind, self.verdicts[run].evidence, run.length))
                continue
            if year in self.wishes.rejected:
                shifts = np.where(self.wishes.rejected[year][self.examined], 0, shifts)
                if not shifts.any():
                    passed_over.append((year, "rejected", verdict.evidence, run.length))
            if shifts.any():
                change = _change(year, source, shifts, found[run], self.examined)
                changes.append(replace(change, evidence=verdict.evidence, progress=verdict.progress))
        return changes, passed_over

    def fine_jumps(self) -> Iterator[tuple]:
        """The finest causes that jump clearly with each change, as rows of `CodingChanges.finest`."""
        if self.fine_search is None:
            return
        runs = {run for run, verdict in self.verdicts.items() if verdict.kind in ("coding", "within")} | {*self.stated}
        yearly = self.parts.values.sum(axis=(0, 2))
        names = list(zip(*(self.parts[name].values for name in ("cause", "chapter", "group")), strict=True))
        for run, jumps in self.fine_search.jumps(runs | self.free, runs).items():
            if (year := self._year(run)) is not None:
                for k in np.flatnonzero(np.abs(jumps.z) >= FURTHER):
                    yield year, *names[k], *yearly[k, [run.start - 1, run.stop - 1]], np.exp(jumps.size[k]), jumps.z[k]

    def _year(self, run: Run) -> int | None:
        """The first year on the new coding, or None if the jump is not one that this era reports."""
        year, verdict = int(self.years[run.start]), self.verdicts.get(run)
        if run in self.stated or year < self.since or year in self.pandemic:
            return self.stated.get(run)
        if verdict and verdict.kind == "coding":
            return self._dated(run.start, self.found[run].blend(verdict.shifts))
        return year

    def _stated_shifts(self, year: int, jumps: Jumps) -> Floats:
        if year not in self.wishes.declared:
            return jumps.best_transfers() if self.examined.sum() > 1 else jumps.size
        named = self.wishes.declared[year][self.examined]
        if not named.any():
            return np.zeros(len(named))
        return jumps.traded(named) if year in self.pandemic else jumps.among(named)

    def _dated(self, k: int, blend: Floats) -> int:
        """The first year on the new coding, when epidemic years lie between the last on the old and a sure one."""
        data, before, after = self.data, self.used[k - 1], self.used[k]
        between = before + np.flatnonzero(data.year_weights[before : after + 1])
        deaths, exposure = data.deaths.values[:, self.examined][..., between], data.exposure.values[..., between]
        levels = chained(deaths, exposure)[0] @ blend
        first = len(between) - 1
        while first > 1 and abs(levels[first - 1] - levels[-1]) < 0.5:
            first -= 1
        return int(data.years[between[first]])


def _change(year: int, source: str, shifts: Floats, jumps: Jumps, examined: Mask) -> Change:
    full = np.zeros((2, len(examined)))
    full[:, examined] = shifts, jumps.z
    balanced = bool(abs(jumps.deaths @ shifts) <= 0.25 * jumps.deaths @ np.abs(shifts))
    return Change(year, source, full[0], full[1], jumps.strength, balanced)
