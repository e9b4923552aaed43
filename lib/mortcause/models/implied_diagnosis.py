"""Diagnosis rates that are not public, worked back from the premiums that were set on them."""

import numpy as np
import pandas as pd
import scipy

from mortcause.basis.pricing.contracts import tariff
from mortcause.basis.pricing.diagnosis import Diagnosis
from mortcause.basis.pricing.discount import Interest
from mortcause.basis.pricing.loans import Loan
from mortcause.core.errors import InputError
from mortcause.core.grid import Floats
from mortcause.core.rates import Rates
from mortcause.core.wording import listing

LABELS = ["sex", "smoking", "age", "term"]
TOLERANCE = 1e-6  # of the logarithm of a premium


def implied_diagnosis(
    premiums: pd.Series,
    amount: float,
    rate: float,
    rates: Rates,
    interest: Interest,
    *,
    cause: str | None = None,
    overlap: float = 1.0,
) -> Diagnosis:
    """The diagnosis rates at which stand-alone illness covers of loans (SCILsa) cost the given premiums.

    The ages at which the loans start and end cut the ages into bands, and a rate is constant within its band. Each sex
    and smoking status needs as many premiums as bands. The results are implied rates and not observed experience: they
    absorb any difference between the premiums' own basis and this one.

    Parameters
    ----------
    premiums
        Yearly net premiums, indexed by sex, smoking, age and term. Sexes that `rates` lack are passed over.
    amount, rate
        The sum lent, and the loan's rate.
    rates
        Complete death rates, from the year of issue.
    interest
        The valuation rate, or a curve.
    cause, overlap
        As in `read_diagnosis`.

    Returns
    -------
    A `Diagnosis`, over the ages that the loans cover.

    Examples
    --------
    >>> rates = mc.complete_rates(mc.project(mc.simulate().select(ages=(40, 89)), 20, paths=0))
    >>> premiums = mc.published_table("Passannante", "illness").to_frame()["SCILsa"]
    >>> mc.implied_diagnosis(premiums, 200_000, 0.07, rates, 0.02)
    <Diagnosis: the illness; non-smoker, smoker; ages 40-79>
    """
    if set(premiums.index.names) != set(LABELS) or not (premiums > 0).all():
        raise InputError(f"Give premiums above zero, in a series whose index has the levels {listing(LABELS)}.")
    quotes = premiums.reset_index(name="premium")
    if not (known := quotes["sex"].isin(rates.sexes)).any():
        raise InputError(f"The premiums are for {listing(quotes['sex'].unique())}. Give rates of one of these sexes.")
    like = Diagnosis(pd.DataFrame(), cause or "the illness", cause, overlap)
    tables = [
        _solve(rows, amount, rate, rates.select(sex=sex), interest, like)
        for (sex, _), rows in quotes[known].groupby(["sex", "smoking"])
    ]
    return Diagnosis(pd.concat(tables, ignore_index=True), like.condition, cause, overlap)


def _solve(
    quotes: pd.DataFrame, amount: float, rate: float, rates: Rates, interest: Interest, like: Diagnosis
) -> pd.DataFrame:
    """The table of one sex and smoking status."""
    sex, smoking = quotes[["sex", "smoking"]].iloc[0]
    edges = np.union1d(quotes["age"], quotes["age"] + quotes["term"])
    ages, basis = np.arange(edges[0], edges[-1]), Rates(rates.central)
    if len(quotes) != len(edges) - 1:
        raise InputError(
            f"The loans of {sex} {smoking}s start and end at the ages {listing(edges)}, so their rates need "
            f"{len(edges) - 1} premiums, and there are {len(quotes)}. Give one for each band of ages."
        )

    def table(logs: Floats) -> pd.DataFrame:
        return pd.DataFrame({"sex": sex, "smoking": smoking, "age": ages, "rate": np.exp(logs).repeat(np.diff(edges))})

    def misses(logs: Floats) -> Floats:
        onset = Diagnosis(table(logs), like.condition, like.cause, like.overlap)
        covers = [
            Loan(amount, rate, int(term)).insured(int(age), diagnosis=onset, stand_alone=True)
            for age, term in zip(quotes["age"], quotes["term"], strict=True)
        ]
        return np.log(tariff(covers, basis, interest)["premium"].to_numpy() / quotes["premium"].to_numpy())

    start = np.full(len(quotes), np.log(min(quotes["premium"].mean() / amount, 0.5)))
    found = scipy.optimize.least_squares(misses, start, bounds=(-20, 0), max_nfev=50)
    if not np.abs(found.fun).max() < TOLERANCE:
        raise InputError(f"No diagnosis rates give the premiums of {sex} {smoking}s. Check them, and the loan's terms.")
    return table(found.x)
