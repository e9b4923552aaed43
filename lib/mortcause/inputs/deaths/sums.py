"""Finding, from the numbers alone, the causes that are sums or parts of others."""

import re
from bisect import bisect_left
from collections.abc import Collection
from itertools import compress
from typing import NoReturn

import numpy as np
import pandas as pd
import scipy

from mortcause.core.errors import Caution
from mortcause.core.grid import ALL, Floats
from mortcause.inputs.deaths.codes import CHAPTER_NAMES, icd10_keys
from mortcause.inputs.deaths.rows import Rows, fail
from mortcause.inputs.deaths.totals import TOLERANCE
from mortcause.inputs.tables.labels import plain

CELL = ["year", "sex", "age"]
ODDS = 1e5  # against chance, before counts that agree are taken for a sum
MOST_CAUSES = 500  # among which any combination is tried. In a longer list, only neighbours are
CHAPTERS = 10  # a cause that is the sum of this many, which could hold all the others, is all deaths
MOST_CELLS = 1500  # that a search uses. What it finds is tested on all of them
ABOUT = (0.97, 1.1)  # times the sum of the other causes, at which a cause may be their total
FAR_ABOVE = 10  # times that sum, from which it may be a population
REST = re.compile(r"\b(other|rest|remain|resid|non|not|unalloc|sonst|ubrig|ander|autre|otr[oa]|altr|outr|ovrig|ostatn)")
DISEASES = re.compile(r"neoplas|neubild|tum[eo]u?r|cancer|kreislauf|circula|cardi|heart|vascular|cvd|respir|natural")
# A cause of one of these names may outweigh the others: an epidemic, or all diseases beside the external causes.
DOMINANT = re.compile(r"covid|\bhiv|\baids|malaria|tubercul|infe[ck]t|dement|stroke|senil|ill defined|\bwar\b")
ANY_DISEASE = re.compile(r"diseas|illness|medical|internal|krankheit|malad|malatt|enfermedad")


def evident(whole: Floats, parts: Floats, tries: float) -> bool:
    """Whether counts agree in so many cells, and so closely, that chance would not do it in this many `tries`.

    Two Poisson counts with the same mean n fall within d of each other with a chance of about (2d + 1) / sqrt(4 pi n).
    """
    gaps = np.abs(whole - parts)
    if gaps.sum() > TOLERANCE * whole.sum():
        return False
    return np.log(np.sqrt(1 + 4 * np.pi * whole.clip(min=0)) / (2 * gaps + 1)).sum() > np.log(ODDS) + np.log(tries)


def without_sums(rows: Rows, declared: dict[str, str]) -> None:
    """Name the total, and leave out the subtotals, and the causes that are parts of others.

    Causes whose codes say how they nest are left to those. The parts that the user has `declared` stay.
    """
    labels = rows.frame[["codes", "cause"]].drop_duplicates("cause").to_numpy()
    coded = {label for codes, label in labels if icd10_keys(label, codes) and label.casefold() not in CHAPTER_NAMES}
    frame = rows.frame[~rows.frame["cause"].isin(declared)]
    if len(labels) - len(declared) <= 2 or coded | {ALL} >= set(labels[:, 1]):
        return
    if len(labels) - len(declared) > MOST_CAUSES:
        _without_neighbouring_sums(rows, frame, coded)
        return
    search = _Search(frame, coded)
    names, sizes = search.names, search.sizes
    total = names.index(ALL) if ALL in names else int(sizes.argmax())
    leaves = [k for k in range(len(names)) if k != total]
    subtotals: dict[int, list[int]] = {}
    top = leaves if search.adds_up(total, leaves) else None
    if top is None:
        for whole in sorted(leaves, key=sizes.__getitem__):
            if parts := search.parts(whole, leaves):
                subtotals[whole] = parts
                leaves.remove(whole)
        top = search.partition(total, leaves, outline=True) or search.partition(total, leaves, outline=False)
        every = [k for k in range(len(names)) if k != total]
        if top is None and subtotals and (top := search.partition(total, every, outline=True)):
            leaves, subtotals = every, {}  # a cause that is nearly a sum was taken for one
    inside = [k for k in leaves if top and k not in top]
    if top and inside and ALL not in names:  # the largest cause is a sum, but of all deaths or only of some?
        if names[total] in coded or not search.holds(top, inside).any(axis=0).all():
            subtotals[total], top, inside = top, None, []
        elif len(top) < CHAPTERS:
            _ask(frame, names[total], [names[k] for k in top])
    if top and ALL not in names:
        _name_total(rows, names[total])
    for whole, parts in reversed(subtotals.items()):  # the narrowest comes last, and so is the parent
        narrower = [k for k in subtotals if set(subtotals[k]) < set(parts)]
        rows.parents |= {names[k]: names[whole] for k in [*parts, *narrower]}
    leave_out_causes(rows, [names[k] for k in subtotals], "equal the sum of others", "subtotals")
    leave_out_causes(rows, [names[k] for k in inside], "are not needed to make up the total", "parts of others")
    rows.left_out += [names[k] for k in inside]


def _name_total(rows: Rows, label: str) -> None:
    rows.notes.append(f'The cause "{label}" equals the sum of the others, so it is taken for their total.')
    rows.frame = rows.frame.assign(cause=rows.frame["cause"].replace(label, ALL))


def _without_neighbouring_sums(rows: Rows, frame: pd.DataFrame, coded: set[str]) -> None:
    """The same for a long list, in linear time: a subtotal is the sum of the causes just before it, or just after."""
    cause, names = pd.factorize(frame["cause"])
    cell = frame.groupby(CELL).ngroup().to_numpy()
    counts = scipy.sparse.csc_array((frame["deaths"].where(frame["suppressed"] == 0, 0).to_numpy(), (cell, cause)))
    sizes = counts.sum(axis=0)

    def adds_up(whole: int, parts: list[int]) -> bool:
        return evident(counts[:, [whole]].sum(axis=1), counts[:, parts].sum(axis=1), len(names))

    total = names.get_loc(ALL) if ALL in names else int(sizes.argmax())
    leaves = [k for k in range(len(names)) if k != total]
    found: list[dict[int, list[int]]] = [{}, {}]
    for order, subtotals in zip([leaves[::-1], leaves], found, strict=True):
        tops: list[int] = []  # the causes so far that lie in no subtotal
        reach = [0.0]  # the running sum of their deaths
        for k in order:
            start = bisect_left(reach, reach[-1] - sizes[k] - 0.5)
            fits = start < len(tops) and abs(reach[-1] - reach[start] - sizes[k]) <= 0.5
            if fits and names[k] not in coded and adds_up(k, tops[start:]):
                subtotals[k] = tops[start:]
                del tops[start:], reach[start + 1 :]
            tops.append(k)
            reach.append(reach[-1] + sizes[k])
    subtotals = {} if adds_up(total, leaves) else max(found, key=len)
    if ALL not in names and names[total] not in coded and adds_up(total, [k for k in leaves if k not in subtotals]):
        _name_total(rows, names[total])
    rows.parents |= {names[k]: names[whole] for whole, parts in subtotals.items() for k in parts}
    leave_out_causes(rows, [names[k] for k in subtotals], "equal the sum of others", "subtotals")


def is_cause(label: str) -> bool:
    """Whether a label is plainly a cause of death, by its code or its words."""
    return bool(icd10_keys(label) or DISEASES.search(plain(label)) or REST.search(plain(label)))


def question_largest(rows: Rows, confirmed: Collection[str]) -> None:
    """Ask about a cause that has as many deaths as all the others in every cell: it may be their total, or no cause.

    The user has `confirmed` some labels as causes. A stated total, or a cause's codes or name, can explain it too.
    """
    frame = rows.frame
    sizes = frame.groupby("cause", sort=False)["deaths"].sum()
    if len(sizes) < 2 or ALL in sizes or (label := sizes.idxmax()) in confirmed or REST.search(plain(label)):
        return
    largest = frame["cause"] == label
    row, cell = frame[largest].iloc[0], [frame[key] for key in CELL]
    own, others = (frame["deaths"].where(which, 0).groupby(cell).sum() for which in (largest, ~largest))
    shortfall = (ABOUT[0] * others - own).clip(lower=0).sum()
    if icd10_keys(label, row["codes"]) or others.sum() < 100 or shortfall > 0.002 * others.sum():
        return
    ratio, several = own.sum() / others.sum(), len(sizes) > 2 and (others > 0).sum() >= 4
    at_an_end = several and label in sizes.index[[0, -1]]  # where a total would stand
    about, named, rest = several and ratio <= ABOUT[1], DISEASES.search(plain(label)), sizes.index.drop(label)
    problem = f'"{label}" has {ratio:.3g} times as many deaths as all the other causes together'
    total = f'If it is their total, set data.labels: {{cause: {{"{label}": total}}}}.'
    confirm = f'If it is a cause like the others, confirm that with data.labels: {{cause: {{"{label}": "{label}"}}}}.'
    beside_injuries = not any(DISEASES.search(plain(other)) or ANY_DISEASE.search(plain(other)) for other in rest)
    likely = not about and (DOMINANT.search(plain(label)) or (ANY_DISEASE.search(plain(label)) and beside_injuries))
    if ratio >= FAR_ABOVE and not (named or likely):
        columns = {"deaths": sizes.idxmin()} if len(sizes) == 2 else {}
        exposure = f'If it is the population at risk, set data.columns: {{exposure: "{label}"}}.'
        fail(row, f"{problem}. {exposure} {total} {confirm}", {"columns": columns | {"exposure": label}})
    if (about or (at_an_end and len(sizes) > 4)) and not (named or likely):
        fail(row, f"{problem}. {total} {confirm}", {"labels": {"cause": {label: "total"}}})
    if about or (not named and (at_an_end or (several and len(sizes) > 3))):
        rows.notes.append(Caution(f"In {rows.name}, {problem}, and is read as a cause. {total} {confirm}"))


def leave_out_causes(rows: Rows, labels: list[str], why: str, what: str) -> None:
    if labels:
        listed = "; ".join(labels if len(labels) < 7 else [*labels[:5], f"and {len(labels) - 5} more"])
        rows.notes.append(f"These causes {why}, and are left out as {what}: {listed}.")
        rows.leave_out(rows.frame["cause"].isin(labels), f"causes that are {what}")


def _ask(frame: pd.DataFrame, whole: str, parts: list[str]) -> NoReturn:
    pairs = ", ".join(f'"{part}": "{whole}"' for part in parts)
    fail(
        frame[frame["cause"] == whole].iloc[0],
        f'"{whole}" is the sum of {", ".join(parts)}, and the other causes may or may not lie within those. If it is '
        f'all deaths, set data.labels: {{cause: {{"{whole}": total}}}}. If not, set data.parts: {{{pairs}}}.',
        {"labels": {"cause": {whole: "total"}}},
    )


class _Search:
    """Sums among the columns of `counts` (cell, cause). A count that is `withheld` is 0 there."""

    def __init__(self, frame: pd.DataFrame, coded: set[str]) -> None:
        cell = frame.groupby(CELL).ngroup().to_numpy()
        cause, names = pd.factorize(frame["cause"])
        self.names, self.coded = names.tolist(), names.isin([*coded, ALL])
        self.counts, self.withheld = (
            np.zeros((cell.max() + 1, len(names))),
            np.zeros((cell.max() + 1, len(names)), bool),
        )
        np.add.at(self.counts, (cell, cause), frame["deaths"].where(frame["suppressed"] == 0, 0))
        np.logical_or.at(self.withheld, (cell, cause), frame["suppressed"].to_numpy() > 0)
        self.sizes = self.counts.sum(axis=0)

    def adds_up(self, whole: int, parts: list[int], among: int = 0) -> bool:
        """Whether these parts, if they were chosen from `among` so many, make the whole."""
        if len(parts) < 2 or (self.names[whole] != ALL and self.coded[[whole, *parts]].all()):
            return False
        tries = min(float(among + 1) ** min(len(parts), 99), 2.0**among)
        # Withheld counts are small: beside large ones they matter little, and beside small ones their cells must go.
        choices = (self.counts[:, [whole, *parts]], self._known([whole, *parts]))
        return any(evident(counts[:, 0], counts[:, 1:].sum(axis=1), tries) for counts in choices)

    def _known(self, causes: list[int]) -> Floats:
        """The counts of these causes, in the cells where none is withheld."""
        return self.counts[:, causes][~self.withheld[:, causes].any(axis=1)]

    def holds(self, wholes: list[int], parts: list[int]) -> np.ndarray:
        """Whether each of the `wholes` could hold each of the `parts`: it is nowhere smaller."""
        limits = np.where(self.withheld, np.inf, self.counts + 0.5)
        return np.array([(self.counts[:, parts] <= limits[:, [whole]]).all(axis=0) for whole in wholes])

    def parts(self, whole: int, causes: list[int]) -> list[int] | None:
        """Causes that leave nothing of the whole but rounding: those next to it in the file, or else any."""
        smaller = [k for k in causes if 0 < self.sizes[k] < self.sizes[whole]]
        inside = list(compress(smaller, self.holds([whole], smaller)[0]))
        if len(inside) < 2:
            return None
        sizes, guesses = self.sizes, []
        for side in ([k for k in inside if k > whole], [k for k in inside if k < whole][::-1]):
            if side:
                guesses.append(side[: int(np.abs(sizes[side].cumsum() - sizes[whole]).argmin()) + 1])
        sample = self._known([whole, *inside])[:: len(self.counts) // MOST_CELLS + 1]
        if len(sample) > len(inside) and (sample[:, 1:].sum(axis=1) >= 0.99 * sample[:, 0] - 1).all():
            weighted = sample / np.sqrt(1 + sample[:, :1].clip(min=0))
            shares = np.linalg.lstsq(weighted[:, 1:], weighted[:, 0], rcond=None)[0]
            guesses.append([k for k, share in zip(inside, shares, strict=True) if share > 0.5])
        for parts in guesses:
            known = self._known([whole, *parts])
            gaps = known[:, 0] - known[:, 1:].sum(axis=1)
            if abs(gaps.sum()) <= 3 * np.linalg.norm(gaps) + 1e-6 and self.adds_up(whole, parts, len(inside)):
                return parts
        return None

    def partition(self, total: int, causes: list[int], outline: bool) -> list[int] | None:
        """The causes that come closest to the total in every cell: a regression with weights of 0 or 1.

        The loss is the absolute gap, so that the many cells which add up exactly decide. A total may hold deaths
        that no cause does, so going over it costs more than falling short. In an `outline`, a part is listed
        under its whole, which leaves few enough choices for one year's counts to decide.
        """
        sample = self.counts[self.counts[:, total] > 0][:: len(self.counts) // MOST_CELLS + 1]
        if not len(sample) or self.sizes[causes].sum() < (1 - TOLERANCE) * self.sizes[total]:
            return None
        cells, count, weight = len(sample), len(causes), 1 / np.sqrt(1 + sample[:, total])
        matrix = scipy.sparse.hstack([sample[:, causes], scipy.sparse.eye(cells), -scipy.sparse.eye(cells)])
        constraints = [scipy.optimize.LinearConstraint(matrix, sample[:, total], sample[:, total])]
        if outline:
            before = np.tri(count, k=-1, dtype=bool)
            heads = np.logical_and.accumulate(self.holds(causes, causes) | before, axis=1) & ~before
            under_a_head = scipy.sparse.hstack([heads.T, scipy.sparse.csr_array((count, 2 * cells))], dtype=float)
            constraints.append(scipy.optimize.LinearConstraint(under_a_head, lb=1))
        best = scipy.optimize.milp(
            np.concatenate([np.full(count, 0.02), weight, 5 * weight]),  # the fewer causes the better
            constraints=constraints,
            integrality=np.arange(count + 2 * cells) < count,
            bounds=scipy.optimize.Bounds(0, np.append(np.ones(count), np.full(2 * cells, np.inf))),
            options={"node_limit": 50},
        )
        if best.x is None:
            return None
        top = [k for k, share in zip(causes, best.x, strict=False) if share > 0.5 or not self.counts[:, k].any()]
        # Many causes can be mixed to come near any total, but only the right ones hardly ever go over it.
        over = (self.counts[:, top].sum(axis=1) > self.counts[:, total] + 1) & ~self.withheld[:, total]
        if len(top) < count and over.mean() > 0.02:
            return None
        return top if self.adds_up(total, top, count if len(top) < count else 0) else None
