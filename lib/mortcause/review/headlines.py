"""The few figures that stand for a report, worked out afresh from a study and its data."""

import pandas as pd

from mortcause.basis.lifetable.table import from_rates
from mortcause.basis.pricing.contracts import annuity, term_insurance
from mortcause.basis.pricing.discount import DiscountCurve, Interest
from mortcause.basis.pricing.engine import present_values, rates_from
from mortcause.basis.pricing.loans import Loan
from mortcause.basis.pricing.portfolio import Portfolio
from mortcause.core.rates import Rates, all_causes
from mortcause.review.valuation import study_interest, study_portfolio
from mortcause.study.basis import Basis

AGE = 65
OBSERVED, COHORT, PERIOD = "Observed life expectancy", "Cohort life expectancy", "Life expectancy at the horizon"
TERM, LOAN, ANNUITY, LIABILITY = "Term insurance premium", "Loan cover premium", "Annuity value", "Portfolio liability"


def headlines(basis: Basis, projected: Rates, observed: Rates | None = None) -> pd.Series:
    """A report's headline life expectancies and prices, on any forecast.

    The life expectancies are at 65, or at the youngest modelled age above it: observed in the last year, of the
    cohort, and at the study's horizon. The prices are the yearly premiums of the study's oldest term insurance and
    of its oldest and longest loan cover, the value of its first annuity, and the liability of its portfolio, all at
    the study's valuation date. The cohort is the one of that age in the first projected year.

    Parameters
    ----------
    basis
        The study, with its data and files: `chapter.basis` in a notebook.
    projected
        Complete rates that follow the youngest life to age 120. Only the central ones are used.
    observed
        The complete rates of the past. By default they are the study's.

    Returns
    -------
    A series by measure and sex. The portfolio's sex is `all`.

    Examples
    --------
    >>> data = mc.simulate().select(sex="male", years=(2005, 2019))
    >>> projected = mc.complete_rates(mc.project(data.select(ages=(30, 89)), 91, model="lc", paths=0))
    >>> print(mc.headlines(mc.Basis.of(data), projected)["Observed life expectancy", "male"].round(1))
    18.1
    """
    observed = observed or basis.observed_rates
    return with_portfolio(basis, Rates(projected.central), observed, study_portfolio(basis, observed, projected))


def with_portfolio(
    basis: Basis, projected: Rates, observed: Rates, portfolio: Portfolio, shift: float = 0, year: int | None = None
) -> pd.Series:
    """`headlines` for a portfolio that is at hand, with every rate of interest higher by `shift`.

    The contracts are priced in `year`, which by default is that of the study's valuation date.
    """
    last, interest = int(projected.years[0]) - 1, _shifted(study_interest(basis), shift)
    values = {OBSERVED: _expectancy(observed.select(years=(last, last)), max(AGE, int(projected.ages[0])))}
    parts = portfolio.value(projected, interest).set_index("product")["liability"]
    ends = [pd.concat(each, names=["measure", "sex"]) for each in (values, {LIABILITY: parts[["all"]]})]
    return pd.concat([ends[0], on_rates(basis, projected, interest, year), ends[1]])


def on_rates(basis: Basis, projected: Rates, interest: Interest | None = None, year: int | None = None) -> pd.Series:
    """Those of the figures that need only the forecast of all causes together."""
    pricing, first, age = basis.study.pricing, int(projected.years[0]), max(AGE, int(projected.ages[0]))
    projected = all_causes(projected)
    values = {
        COHORT: _expectancy(projected.cohort(age, first), age),
        PERIOD: _expectancy(projected.select(years=(first + basis.study.forecast.horizon - 1,) * 2), age),
    }
    interest = study_interest(basis) if interest is None else interest
    projected = rates_from(projected, year or pricing.year)
    insurance, loans, pension = pricing.term_insurance, pricing.loans, pricing.annuity
    policy = term_insurance(insurance.ages[-1], insurance.term, insurance.amount).assuming(lapses=pricing.lapses)
    cover = Loan(loans.amount, loans.rate, loans.terms[-1]).insured(loans.ages[-1])
    contracts = {TERM: policy, LOAN: cover, ANNUITY: annuity(pension.ages[0], amount=pension.amount)}
    found = present_values([each._block(projected) for each in contracts.values()], projected, interest, None)
    for name, (benefits, premiums) in zip(contracts, found, strict=True):
        values[name] = pd.Series((benefits if name == ANNUITY else benefits / premiums)[0], projected.sexes)
    return pd.concat(values, names=["measure", "sex"])


def _expectancy(rates: Rates, age: int) -> pd.Series:
    """From the complete rates of one year."""
    total = rates.central.values[:, :, rates.ages >= age, 0].sum(axis=1)
    return pd.Series(from_rates(total, rates.sexes, from_birth=False)[2][:, 0], rates.sexes)


def _shifted(interest: Interest, shift: float) -> Interest:
    if isinstance(interest, DiscountCurve):
        return DiscountCurve(interest.maturities, [rate + shift for rate in interest.rates])
    return interest + shift


def definitions(basis: Basis) -> str:
    """What the measures are in one study."""
    pricing, age = basis.study.pricing, max(AGE, int(basis.modelled.ages[0]))
    horizon = basis.data.years[-1] + basis.study.forecast.horizon
    loan = f"the {pricing.loans.terms[-1]}-year loan cover at {pricing.loans.ages[-1]} "
    return (
        f"Life expectancies are at age {age}, and the horizon is {horizon}. The term insurance is bought at "
        f"{pricing.term_insurance.ages[-1]}{' ' if pricing.portfolio else f', {loan}'}and the annuity at "
        f"{pricing.annuity.ages[0]}. Premiums and pensions are paid yearly in advance, and claims at the end of the "
        f"year of death{'' if pricing.portfolio else '. The portfolio is the simulated example'}"
    )
