"""Contracts and portfolios revalued under scenarios."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from mortcause.core.rates import Rates
from mortcause.pricing.contracts import Contract, annuity, tariff, term_insurance
from mortcause.pricing.discount import Interest
from mortcause.pricing.engine import Lapses
from mortcause.pricing.portfolio import Portfolio
from mortcause.scenarios.effects import Outcome

SCALE = 2000  # the central value of each of the two books
LABELS = ["scenario", "title", "copula", "theta"]


def stressed_values(
    contracts: Mapping[str, Contract], projected: Rates, outcomes: Sequence[Outcome], interest: Interest
) -> pd.DataFrame:
    """The value of each named contract's benefits under each outcome, and its `change` in per cent."""

    def value(rates: Rates) -> pd.DataFrame:
        frame = tariff(list(contracts.values()), rates, interest)
        return frame.assign(contract=list(contracts) * len(rates.sexes))

    frame = _revalued(value, "value", projected, outcomes)
    frame["change"] = 100 * (frame["value"] / frame["central"] - 1)
    return frame[["contract", *LABELS, "sex", "value", "change"]]


def two_books(
    projected: Rates,
    outcomes: Sequence[Outcome],
    *,
    mortality_age: int,
    longevity_age: int,
    term: int,
    interest: float,
    lapses: Lapses,
) -> pd.DataFrame:
    """Ulcinaite's Table 15: the change in the claims of a `mortality` and a `longevity` book, and their `total`.

    Each book is one model point, scaled so that its claims are worth 2000 on the central forecast.
    """
    books = {
        "mortality": term_insurance(mortality_age, term).assuming(lapses=lapses),
        "longevity": annuity(longevity_age, term),
    }
    frame = stressed_values(books, projected, outcomes, interest)
    mortality, longevity = (frame[frame["contract"] == book].reset_index(drop=True) for book in books)
    changes = {"mortality": SCALE * mortality["change"] / 100, "longevity": SCALE * longevity["change"] / 100}
    return mortality[[*LABELS, "sex"]].assign(**changes, total=changes["mortality"] + changes["longevity"])


def stressed_portfolio(
    portfolio: Portfolio, projected: Rates, outcomes: Sequence[Outcome], interest: Interest
) -> pd.DataFrame:
    """The liability of each product under each outcome, and its `change` in money."""
    frame = _revalued(lambda rates: portfolio.value(rates, interest), "liability", projected, outcomes)
    return frame[[*LABELS, "product", "central", "liability"]].assign(change=frame["liability"] - frame["central"])


def _revalued(
    value: Callable[[Rates], pd.DataFrame], column: str, projected: Rates, outcomes: Sequence[Outcome]
) -> pd.DataFrame:
    """The frames of every outcome's central rates, each with the `central` forecast's column beside its own."""
    central = value(Rates(projected.central))[column]
    frames = [
        value(Rates(outcome.rates.central)).assign(
            scenario=outcome.scenario.name,
            title=outcome.scenario.title or outcome.scenario.name,
            copula=outcome.copula.name,
            theta=outcome.copula.theta,
            central=central,
        )
        for outcome in outcomes
    ]
    return pd.concat(frames, ignore_index=True)
