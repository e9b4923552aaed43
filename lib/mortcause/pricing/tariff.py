"""Prices for a range of contracts."""

from collections.abc import Sequence

import pandas as pd

from mortcause.core.rates import Rates
from mortcause.pricing.contracts import tariff
from mortcause.pricing.loans import Loan


def loan_tariff(
    rates: Rates,
    interest: float,
    *,
    amount: float,
    rate: float,
    ages: Sequence[int],
    terms: Sequence[int],
    cause: str | None,
) -> pd.DataFrame:
    """Product, sex, age, term, instalment and premium of SIL, and of SpeIL if a cause is named."""
    loans = {term: Loan(amount, rate, term) for term in terms}
    covers = {"SIL": None} | ({} if cause is None else {"SpeIL": cause})
    frames = [
        tariff([loans[term].insured(age, covered) for age in ages for term in terms], rates, interest).assign(
            product=product
        )
        for product, covered in covers.items()
    ]
    frame = pd.concat(frames, ignore_index=True)
    frame["instalment"] = frame["term"].map({term: loan.instalment for term, loan in loans.items()})
    return frame[["product", "sex", "age", "term", "instalment", "premium"]]
