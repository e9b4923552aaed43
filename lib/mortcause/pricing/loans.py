"""Insured loans, after Passannante, Theoretical problems in cause-specific mortality forecasting, chapter 3."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError
from mortcause.pricing.contracts import Contract, policy_years


@dataclass(frozen=True)
class Loan:
    """`amount` lent at a fixed `rate`, and repaid by level instalments at the end of each of `term` years."""

    amount: float
    rate: float
    term: int

    def __post_init__(self) -> None:
        if not (self.amount > 0 and self.rate > -1 and self.term >= 1):
            raise InputError(f"{self} is not a loan. Give a positive amount and term, and a rate such as 0.07.")

    @property
    def instalment(self) -> float:
        return float(self.amount / np.sum((1 + self.rate) ** -np.arange(1.0, self.term + 1)))

    def amortisation(self) -> pd.DataFrame:
        """A row for each year. `benefit` is the debt at the year's end before its instalment is paid."""
        opening = self.instalment * np.cumsum((1 + self.rate) ** -np.arange(1.0, self.term + 1))[::-1]
        interest = opening * self.rate
        columns = {"year": np.arange(1, self.term + 1), "instalment": self.instalment, "interest": interest}
        columns |= {"principal": self.instalment - interest, "balance": np.append(opening[1:], 0)}
        return pd.DataFrame(columns | {"benefit": opening + interest})

    def insured(self, age: int, cause: str | None = None) -> Contract:
        """The cover that clears the debt on death: from any cause (SIL), or from one `cause` (SpeIL)."""
        years = policy_years(age, self.term)
        return Contract(age, self.amortisation()["benefit"].to_numpy(), np.zeros(years), cause)
