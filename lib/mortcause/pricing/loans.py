"""Insured loans, after Passannante, Theoretical problems in cause-specific mortality forecasting, chapter 3."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError
from mortcause.core.grid import Floats
from mortcause.pricing.contracts import Contract, policy_years
from mortcause.pricing.covers import Cover
from mortcause.pricing.diagnosis import Diagnosis


@dataclass(frozen=True)
class Loan:
    """`amount` lent at `rate`, and repaid by level instalments at the end of each of `term` years.

    A varying rate is a list, agreed at the outset, with a rate for each year. Its last one continues.
    """

    amount: float
    rate: float | Sequence[float]
    term: int

    def __post_init__(self) -> None:
        rates = np.atleast_1d(self.rate)
        whole = isinstance(self.term, int | np.integer) and self.term >= 1
        if not (0 < self.amount < np.inf and rates.size and np.all((rates > -1) & (rates < np.inf)) and whole):
            raise InputError(f"{self} is not a loan. Give a positive amount, whole years, and a rate such as 0.07.")
        if np.ndim(self.rate):
            object.__setattr__(self, "rate", tuple(rates.tolist()))

    @property
    def _rates(self) -> Floats:
        return np.take(np.atleast_1d(self.rate), np.arange(self.term), mode="clip").astype(float)

    @property
    def instalment(self) -> float:
        return float(self.amount / np.sum(1 / np.cumprod(1 + self._rates)))

    def amortisation(self) -> pd.DataFrame:
        """A row for each year. `benefit` is the debt at the year's end before its instalment is paid."""
        growth = np.cumprod(1 + self._rates)
        benefit = self.instalment * growth * np.cumsum(1 / growth[::-1])[::-1]
        interest = benefit * self._rates / (1 + self._rates)
        columns = {"year": np.arange(1, self.term + 1), "instalment": self.instalment, "interest": interest}
        columns |= {"principal": self.instalment - interest, "balance": np.append((benefit - interest)[1:], 0)}
        return pd.DataFrame(columns | {"benefit": benefit})

    def insured(
        self,
        age: int,
        cause: str | None = None,
        *,
        diagnosis: Diagnosis | None = None,
        smoking: str | None = None,
        stand_alone: bool = False,
        premium_term: int | None = None,
    ) -> Contract:
        """The cover that clears the debt on death: from any cause (SIL), or from one `cause` (SpeIL).

        With a `diagnosis` table it pays on diagnosis if that comes first (SCILa, SpeCILa), or on diagnosis only if
        it is `stand_alone` (SCILsa). Premiums stop with the first event.
        """
        years = policy_years(age, self.term)
        if diagnosis is None and (stand_alone or smoking):
            raise InputError("A stand-alone cover, or one by smoking status, needs a diagnosis table. Give one.")
        if stand_alone and cause:
            raise InputError("A stand-alone cover pays on diagnosis only, so it takes no cause of death. Remove it.")
        benefit, illness = self.amortisation()["benefit"].to_numpy(), Cover(None, diagnosis, smoking, stand_alone)
        return Contract(age, benefit, np.zeros(years), cause, premium_term=premium_term, _illness=illness)


def loan_products(
    loan: Loan, age: int, cause: str | None, diagnosis: Diagnosis | None
) -> Iterator[tuple[str, str, Contract]]:
    """The name, smoking status and contract of each of the five products that a cause and a table allow."""
    yield "SIL", "all", loan.insured(age)
    if cause is not None:
        yield "SpeIL", "all", loan.insured(age, cause)
    for smoking in diagnosis.statuses if diagnosis else ():
        yield "SCILsa", smoking, loan.insured(age, diagnosis=diagnosis, smoking=smoking, stand_alone=True)
        yield "SCILa", smoking, loan.insured(age, diagnosis=diagnosis, smoking=smoking)
        if cause is not None:
            yield "SpeCILa", smoking, loan.insured(age, cause, diagnosis=diagnosis, smoking=smoking)
