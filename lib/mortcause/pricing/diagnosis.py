"""Rates of first diagnosis of an illness."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from mortcause.core.display import Tabular
from mortcause.core.errors import InputError, check_name, spans
from mortcause.core.grid import OLDEST, Floats
from mortcause.data.diagnoses import read_onset


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Tabular):
    """Yearly rates by sex, smoking status and single age, the same in every year. Made by `read_diagnosis`.

    `overlap` is the share of the deaths from `cause` that come after a diagnosis. With no cause, diagnosis and
    death are independent events, of which the first counts.
    """

    _table: pd.DataFrame
    condition: str
    cause: str | None = None
    overlap: float = 1.0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.overlap <= 1:
            raise InputError(f"The overlap is {self.overlap}. Give a share from 0 to 1.")

    def __repr__(self) -> str:
        return f"<Diagnosis: {self.condition}; {', '.join(self.statuses)}; ages {spans(self._table['age'])}>"

    @property
    def statuses(self) -> list[str]:
        """The smoking statuses: `non-smoker` and `smoker`, or `all`."""
        return sorted(self._table["smoking"].unique())

    def to_frame(self) -> pd.DataFrame:
        """Sex, smoking, age and rate."""
        return self._table.copy()

    @cached_property
    def _curves(self) -> dict[tuple[str, str], Floats]:
        groups = self._table.set_index("age").groupby(["sex", "smoking"])["rate"]
        return {key: rates.reindex(range(OLDEST + 1)).to_numpy() for key, rates in groups}

    def _curve(self, sex: str, smoking: str | None) -> Floats:
        if smoking is None and len(self.statuses) > 1:
            raise InputError(f"The diagnosis rates depend on smoking. Name one of: {', '.join(self.statuses)}.")
        check_name("smoking status", smoking or self.statuses[0], self.statuses)
        key = sex, smoking or self.statuses[0]
        if key not in self._curves:
            whom = "both sexes together (total)" if sex == "total" else f"{sex}s"
            raise InputError(f"The diagnosis table has no rates for {whom} of smoking status {key[1]}. Add them.")
        return self._curves[key]

    def _by_age(self, sexes: Sequence[str], smoking: str | None) -> Floats:
        """The rates (sex, age) from age 0. They are zero outside the table, where `_require` lets no contract go."""
        return np.nan_to_num([self._curve(sex, smoking) for sex in sexes])

    def _require(self, sexes: Sequence[str], smoking: str | None, age: int, term: int) -> None:
        for sex in sexes:
            lacking = age + np.flatnonzero(np.isnan(self._curve(sex, smoking)[age : age + term]))
            if lacking.size:
                raise InputError(
                    f"A cover from age {age} for {term} years needs diagnosis rates at ages {spans(lacking)} "
                    f"({sex}). Add them to the table, or choose another age or term."
                )


def read_diagnosis(
    path: str | Path,
    *,
    condition: str | None = None,
    cause: str | None = None,
    overlap: float = 1.0,
    per: float | None = None,
    until: int | None = None,
    decimal: str | None = None,
) -> Diagnosis:
    """A CSV file or workbook of diagnosis rates by sex, age and, if it has them, smoking status.

    `condition` picks one illness of several, and `cause` is the cause of death that it leads to. `per` is the
    rates' unit, such as 100000, where no heading states it. Of several years, the last five up to `until` are
    averaged.
    """
    if per is not None and not per > 0:
        raise InputError(f"The rates cannot be per {per} people. Give a unit such as 100000.")
    table, name, notes = read_onset(path, condition, per, until, decimal)
    return Diagnosis(table, name, cause, overlap, tuple(notes))
