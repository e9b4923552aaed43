"""The two example portfolios of Hirz et al., for the sexes of a study and from its youngest age."""

import numpy as np
import pandas as pd

from mortcause.core.grid import OLDEST, Grid
from mortcause.data.policies import PRODUCTS
from mortcause.pricing.portfolio import Portfolio

ANNUITANTS, PENSIONS = 1600, range(11, 21)
PENSION_AGES = range(52, 88, 5)  # in the middle of the groups 50-54 to 80-84, and one for 85+
INSURED_AGES, PER_AGE, TERM, SUMS = range(20, 61), 200, 40, (10_000, 200_000)


def annuitants(grid: Grid) -> Portfolio:
    """Section 4.2: life annuities, spread evenly over the sexes, eight ages and ten amounts."""
    axes = {"sex": grid.sexes, "age": _reached(PENSION_AGES, grid), "amount": np.array(PENSIONS, dtype=float)}
    rows = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    return _portfolio(rows.assign(term=OLDEST + 1 - rows["age"], count=ANNUITANTS / len(rows)), "annuity")


def term_book(grid: Grid, seed: int) -> Portfolio:
    """Section 4.4: term insurance for 200 lives of each age, with random sums insured and no premiums to come."""
    age = np.repeat(_reached(INSURED_AGES, grid), PER_AGE)
    amount = np.random.default_rng(seed).uniform(*SUMS, len(age)).round()
    columns = {"sex": np.resize(grid.sexes, len(age)), "age": age, "amount": amount}
    return _portfolio(pd.DataFrame(columns).assign(term=np.minimum(TERM, OLDEST + 1 - age), count=1.0), "term")


def _reached(ages: range, grid: Grid) -> list[int]:
    return [age for age in ages if age >= grid.ages[0]] or [int(grid.ages[0])]


def _portfolio(rows: pd.DataFrame, product: str) -> Portfolio:
    rows = rows.assign(product=product, cause="", deferral=0, premium=0.0, premium_term=0, duration=0)
    kinds = {"product": pd.CategoricalDtype(list(PRODUCTS)), "sex": "category", "cause": "category"}
    return Portfolio(rows.astype(kinds).set_axis(pd.RangeIndex(2, len(rows) + 2, name="line")), "the paper's example")
