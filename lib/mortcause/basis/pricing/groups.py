"""The policies of one product as a block for the engine, and the value of each policy in it.

Policies with the same chances of dying and lapsing are one life of the block, so the engine's work does not grow
with their number.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mortcause.basis.lifetable.ungrouping import ratio
from mortcause.basis.pricing.covers import Cover
from mortcause.basis.pricing.discount import Interest, discount_factors
from mortcause.basis.pricing.engine import (
    ON_DEATH,
    Adjustment,
    Block,
    Guarantees,
    Lapses,
    Spouses,
    in_force,
    lapse_rates,
    life_factors,
)
from mortcause.core.grid import OLDEST, Floats, Integers
from mortcause.core.rates import Rates

MATURING = ("endowment", "pure endowment")
SEXES = ["female", "male", "total"]
VALUES = [
    "probability",
    "factor",
    "death_benefit",
    "payment",
    "liability",
    "next_liability",
    "instalment",
    "dependants",
]


def spouse_lives(rows: pd.DataFrame, gap: int) -> pd.DataFrame:
    """The sex and age of the spouse, for the rows that have a spouse's pension.

    Where the file does not say, the spouse is of the other sex, and a husband is `gap` years older than his wife.
    """
    given = rows.loc[rows["spouse_share"] > 0, ["sex", "age", "spouse_sex", "spouse_age"]]
    own, stated = (pd.Categorical(given[name]).set_categories(SEXES).codes for name in ("sex", "spouse_sex"))
    sex = np.where(stated >= 0, stated, np.array([1, 0, 2])[own])
    maleness = np.array([0, 1, 0.5])
    usual = given["age"] + gap * np.trunc(maleness[sex] - maleness[own])
    age = given["spouse_age"].fillna(usual).clip(0, OLDEST).astype(int)
    return pd.DataFrame({"sex": pd.Categorical.from_codes(sex, SEXES), "age": age}, given.index)


@dataclass(frozen=True, eq=False)
class PolicyGroup:
    """The policies of one product and cover. `adjustments` are the base table and the experience, if there are any."""

    product: str
    cause: str
    positions: Integers  # of its rows in the portfolio
    rows: pd.DataFrame
    lapses: Lapses
    adjustments: Sequence[Adjustment]
    spouse_age_gap: int

    @property
    def block(self) -> Block:
        return self._blocks[0]

    def adjusted(self, adjustments: Sequence[Adjustment]) -> Block:
        """The block with only some of its adjustments to the population's mortality."""
        return replace(self.block, factors=self._factors(adjustments))

    def cash_flows(self, rates: Rates) -> tuple[Floats, Floats, Floats]:
        """For each year, the expected benefits that are valued at its start, those valued at its end, and premiums."""
        alive, claims = (shares[0] for shares in in_force(self.block, rates, None))
        every, late = (block.payments(np.arange(block.years + 1), alive.T[..., None])[:, 0] for block in self._blocks)
        at_end = late[1:] + (claims * self.block.on_claim).sum(axis=0)
        return (every - late)[:-1], at_end, (alive * self.block.premiums).sum(axis=0)[:-1]

    def by_row(self, rates: Rates, interest: Interest) -> list[Floats]:
        """The `VALUES` of each policy, from running sums of each life's discounted chances."""
        block, life = self.block, self._members
        alive, claims = (shares[0] for shares in in_force(block, rates, None))
        discount = discount_factors(interest, block.years)
        amount, premium, paying = (self._column(name) for name in ("amount", "premium", "premium_term"))
        surviving = (alive[:, 1] / (1 - block.lapses[:, 0]))[life]
        liability, payment = -premium * _running(alive * discount)[life, paying], -premium * (paying > 0)
        on_death, instalment, dependants = np.zeros((3, len(life)))
        if self.product in ON_DEATH:
            on_death = amount
            liability += amount * _running(claims * discount[1:])[life, self._end]
        if self.product in MATURING:
            liability += amount * (alive * discount)[life, self._end]
            instalment = amount * (self._end == 1)
        if self.product == "annuity":
            first_year, delay = amount * (self._start == 0), self._column("delay")
            payment, instalment = payment + (1 - delay) * first_year, delay * first_year
            pensions, left, paid = self._pension_values(alive, discount)
            liability += pensions
            on_death = left / discount[1]
            dependants = on_death - instalment * paid
        later = ratio(liability - payment - claims[life, 0] * on_death * discount[1], surviving * discount[1])
        factor = np.broadcast_to(block.factors[:, 0], len(block.ages))[life]
        return [1 - surviving, factor, on_death, payment, liability, later, instalment, dependants]

    def _pension_values(self, alive: Floats, discount: Floats) -> tuple[Floats, Floats, Floats]:
        """For each pension: its value; the value now of what is left to others if the member dies in the first year;
        and the share of that year's later instalments that is then still paid."""
        life, start, after_a_year = self._members, self._start, discount * (np.arange(len(discount)) > 0)
        value = self._worth(alive * discount, life, self._end)
        left, paid = np.zeros((2, len(life)))
        if self.block.guarantees:
            end, everyone = start + self._column("guarantee"), np.zeros_like(life)
            certain = self._worth(discount[None], everyone, end)
            value += alive[life, start] * certain - self._worth(alive * discount, life, end)
            left += (start == 0) * self._worth(after_a_year[None], everyone, end)
            paid += end > start
        if couples := self.block.spouses:
            share, couple, end = self._column("spouse_share"), self._couples[0], self._spouse_end
            widowed = (1 - alive[couples.members]) * alive[couples.spouses]
            value += share * self._worth(widowed * discount, couple, end)
            left += share * self._worth(alive * after_a_year, couples.spouses[couple], end)
            paid += share * alive[couples.spouses[couple], 1]
        return value, left, paid

    def _worth(self, chances: Floats, whose: Integers, end: Integers) -> Floats:
        """Each row's pension until `end`, where `chances[whose]` is the value of 1 that is due at each time."""
        values, amount, times = np.zeros(len(whose)), self._column("amount"), np.arange(chances.shape[1])
        for growth, delay, some in self._kinds:
            sums = _running(((1 - delay) * chances + delay * np.roll(chances, -1, axis=1)) * growth**times)
            own, start = whose[some], self._start[some]
            values[some] = amount[some] / growth**start * (sums[own, end[some]] - sums[own, start])
        return values

    @cached_property
    def _blocks(self) -> tuple[Block, Block]:
        """The block, and the same with only the sums that are valued at a year's end but paid within that year."""
        lives, members, years = self._lives[1], self._members, self._years
        amounts = self._column("amount") * self._column("count")
        premiums = self._column("premium") * self._column("count")
        block = Block(
            Cover(self.cause or None),
            list(lives["sex"]),
            lives["age"].to_numpy(),
            self._until(members, len(lives), self._end, amounts)[:, :-1] * (self.product in ON_DEATH),
            self._at(members, len(lives), self._end, amounts) * (self.product in MATURING),
            self._until(members, len(lives), self._column("premium_term"), premiums),
            lapse_rates(self.lapses, lives["duration"].to_numpy()[:, None] + np.arange(years)),
            self._factors(self.adjustments),
        )
        if self.product != "annuity":
            return block, block
        blocks = [replace(block, if_alive=due) for due in self._pensions(members, len(lives), self._end, amounts)]
        if (guarantee := self._column("guarantee")).any():
            starting, distinct = pd.factorize(members * (years + 1) + self._start)
            whose, starts = np.divmod(distinct, years + 1)
            both = self._pensions(starting, len(distinct), self._start + guarantee, amounts)
            blocks = [
                replace(each, guarantees=Guarantees(whose, starts, due)) for each, due in zip(blocks, both, strict=True)
            ]
        if (share := self._column("spouse_share")).any():
            couple, member, spouse = self._couples
            both = self._pensions(couple, len(member), self._spouse_end, share * amounts)
            blocks = [
                replace(each, spouses=Spouses(member, spouse, due)) for each, due in zip(blocks, both, strict=True)
            ]
        return blocks[0], blocks[1]

    def _factors(self, adjustments: Sequence[Adjustment]) -> Floats:
        return life_factors(adjustments, self.product, self._lives[1], self._years)

    def _pensions(self, whose: Integers, count: int, end: Integers, amounts: Floats) -> tuple[Floats, Floats]:
        """The pensions (whose, time) until `end`, and the part of them that belongs to the year before that time."""
        early, late = np.zeros((2, count, self._years + 1))
        for growth, delay, some in self._kinds:
            own, start = whose[some], self._start[some]
            now = amounts[some] / growth**start
            due = self._until(own, count, end[some], now) - self._until(own, count, start, now)
            due *= growth ** np.arange(self._years + 1)
            early += (1 - delay) * due
            late += delay * np.roll(due, 1, axis=1)
        return early + late, late

    def _at(self, whose: Integers, count: int, times: Integers, amounts: Floats) -> Floats:
        """The sums (whose, time) of amounts that are each due at one time."""
        width = self._years + 1
        return np.bincount(whose * width + times, amounts, count * width).astype(float).reshape(count, width)

    def _until(self, whose: Integers, count: int, times: Integers, amounts: Floats) -> Floats:
        """The same of amounts that are each due at every time before their own."""
        later = np.cumsum(self._at(whose, count, times, amounts)[:, :0:-1], axis=1)[:, ::-1]
        return np.pad(later, [(0, 0), (0, 1)])

    @cached_property
    def _lives(self) -> tuple[Integers, pd.DataFrame]:
        """The life of each row and then of each spouse; and the sex, class, age and duration of each life.

        Durations count only as long as they change a chance. A spouse has no class, and is past any select period.
        """
        rows = self.rows
        settled = max([np.size(self.lapses) - 1, *(each.select_period for each in self.adjustments)])
        classes = pd.Categorical(rows["class"] if "class" in rows and self.adjustments else [""])
        classes = classes.set_categories(["", *classes.categories.difference([""])])
        sexes = pd.Categorical(rows["sex"]).set_categories(SEXES).codes
        shape = len(SEXES), len(classes.categories), OLDEST + 1, settled + 1
        durations = self._column("duration").clip(max=settled)
        keys = np.ravel_multi_index((sexes, classes.codes, self._column("age"), durations), shape)
        if self._married.any():
            theirs = self._spouses["sex"].cat.codes, 0, self._spouses["age"], settled
            keys = np.append(keys, np.ravel_multi_index(theirs, shape))
        life, distinct = pd.factorize(keys, sort=True)
        sex, label, age, duration = np.unravel_index(distinct, shape)
        columns = {"sex": np.array(SEXES)[sex], "class": classes.categories[label], "age": age, "duration": duration}
        return life, pd.DataFrame(columns)

    @property
    def _members(self) -> Integers:
        return self._lives[0][: len(self.rows)]

    @cached_property
    def _married(self) -> np.ndarray:
        return self._column("spouse_share") > 0

    @cached_property
    def _spouses(self) -> pd.DataFrame:
        return spouse_lives(self.rows, self.spouse_age_gap)

    @cached_property
    def _couples(self) -> tuple[Integers, Integers, Integers]:
        """The couple of each row, which is the first for a row without one; and each couple's member and spouse."""
        life, count = self._lives[0], len(self._lives[1])
        couple = np.zeros(len(self.rows), np.int64)
        pairs = self._members[self._married] * count + life[len(self.rows) :]
        couple[self._married], distinct = pd.factorize(pairs, sort=True)
        return couple, distinct // count, distinct % count

    @cached_property
    def _start(self) -> Integers:
        return self._column("deferral")

    @cached_property
    def _end(self) -> Integers:
        return self._start + self._column("term")

    @cached_property
    def _spouse_end(self) -> Integers:
        """A spouse's pension is for life if the member's is, and otherwise ends when the member's would have."""
        end, married = self._end.copy(), self._married
        if married.any():
            for_life = (self._column("age") + end > OLDEST)[married]
            end[married] = np.where(for_life, OLDEST + 1 - self._spouses["age"], end[married])
        return np.maximum(end, self._start)

    @cached_property
    def _years(self) -> int:
        return int(max(self._end.max(), self._spouse_end.max()))

    @cached_property
    def _kinds(self) -> list[tuple[float, float, Integers]]:
        """Each yearly factor of growth and delay that occurs among the pensions, with the positions of its rows."""
        terms = self.rows.reindex(columns=["escalation", "delay"], fill_value=0.0)
        return [(1 + rise, delay, some) for (rise, delay), some in terms.groupby(list(terms)).indices.items()]

    def _column(self, name: str) -> np.ndarray:
        """Zero for an optional column that the file lacks."""
        return self.rows[name].to_numpy() if name in self.rows else np.zeros(len(self.rows), np.int64)


def policy_groups(
    rows: pd.DataFrame, lapses: Lapses, adjustments: Sequence[Adjustment], spouse_age_gap: int
) -> Iterator[PolicyGroup]:
    """In the order of the products. Only term insurance lapses."""
    groups = rows.groupby(["product", "cause"], observed=True).indices
    order, terms = list(rows["product"].cat.categories), rows.drop(columns="policy", errors="ignore")
    for product, cause in sorted(groups, key=lambda key: (order.index(key[0]), key[1])):
        positions, own = groups[product, cause], lapses if product == "term" else 0.0
        yield PolicyGroup(product, cause, positions, terms.iloc[positions], own, adjustments, spouse_age_gap)


def _running(values: Floats) -> Floats:
    """The sums (life, time) of the values before each time."""
    return np.pad(np.cumsum(values, axis=1), [(0, 0), (1, 0)])
