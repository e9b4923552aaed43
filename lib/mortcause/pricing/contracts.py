"""Life contracts as yearly payments, with their values, reserves and expected cash flows."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
import pandas as pd

from mortcause.core.errors import InputError
from mortcause.core.grid import OLDEST, Floats
from mortcause.core.rates import BAND, Rates
from mortcause.pricing.covers import Cover
from mortcause.pricing.discount import Interest, discount_factors
from mortcause.pricing.engine import Basis, Block, Lapses, in_force, issue_years, lapse_rates, present_values
from mortcause.pricing.selection import Selection, selection_factors


@dataclass(frozen=True, eq=False, repr=False)
class Contract:
    """What is paid in each policy year to a life aged `age` at issue.

    `on_death` is paid at the end of the year of a death from `cause`, or from any cause if none is named.
    `if_alive` is paid at the start of the year, and `at_maturity` at the end of the last. A level premium is due at
    the start of each of the first `premium_term` years, by default of all, while the policy is in force.
    """

    age: int
    on_death: Floats
    if_alive: Floats
    cause: str | None = None
    _: KW_ONLY
    at_maturity: float = 0.0
    premium_term: int | None = None
    lapses: Lapses = 0.0
    selection: Selection | None = None
    _illness: Cover = field(default_factory=Cover)

    def __post_init__(self) -> None:
        for name in ("on_death", "if_alive"):
            amounts = np.array(getattr(self, name), dtype=float)
            if amounts.shape != np.shape(self.on_death) or amounts.ndim != 1 or not np.isfinite(amounts).all():
                raise InputError("Give on_death and if_alive as two lists of amounts, each with one for every year.")
            amounts.flags.writeable = False
            object.__setattr__(self, name, amounts)
        policy_years(self.age, self.term)
        lapse_rates(self.lapses, np.arange(1))
        if self.premium_term is not None and not 1 <= self.premium_term <= self.term:
            raise InputError(
                f"Premiums for {self.premium_term} years do not fit in {self.term}. Give 1 to {self.term}."
            )
        if self.selection and self._illness.diagnosis:
            raise InputError("Selection factors are measured on deaths, and do not apply to a cover on diagnosis.")

    def __repr__(self) -> str:
        return f"<Contract: age {self.age}, {self.term} years{f', {self.cause}' if self.cause else ''}>"

    @property
    def term(self) -> int:
        return len(self.on_death)

    def assuming(self, *, lapses: Lapses | None = None, selection: Selection | None = None) -> "Contract":
        """The same contract with yearly `lapses`, on which nothing is paid, or on the mortality of selected lives."""
        return replace(self, lapses=self.lapses if lapses is None else lapses, selection=selection or self.selection)

    def value(self, basis: Basis, interest: Interest, year: int | None = None) -> pd.DataFrame:
        """Year, sex, the expected present `value` of the benefits, and the level net `premium` that pays for them.

        On complete `Rates` the life follows its cohort from the start of `year`, by default their first. If they
        carry paths, `lower`, `upper`, `premium_lower` and `premium_upper` bound the 90% bands.
        On a `LifeTable` it meets that table's own rates at every age, in `year` or in each year.
        """
        return tariff([self], basis, interest, year).drop(columns=["age", "term"]).pipe(_by_year)

    def cash_flows(self, basis: Basis, interest: Interest, year: int | None = None) -> pd.DataFrame:
        """A row for each year of issue, sex and `duration` from 0 to the term, on the central rates.

        `in_force` is the share of policies left. The expected `premiums` and `benefits` fall due at that time, so
        they include the claims of the year before. `reserve` is held for a policy in force, before its premium.
        """
        block, discount = self._block(basis), discount_factors(interest, self.term)
        alive, claims = in_force(block, basis, year)
        payments, claims = alive * block.if_alive, np.pad(claims * block.on_claim, [(0, 0), (0, 0), (1, 0)])
        due = alive * block.premiums
        premiums = due * (((payments + claims) @ discount) / (due @ discount))[..., None]
        to_come = np.cumsum(((payments + claims - premiums) * discount)[..., ::-1], axis=-1)[..., ::-1]
        reserve = np.divide(to_come / discount - claims, alive, out=np.zeros_like(alive), where=alive > 0)
        axes = {"year": issue_years(basis, year), "sex": block.sexes, "duration": range(self.term + 1)}
        columns = {"in_force": alive, "premiums": premiums, "benefits": payments + claims, "reserve": reserve}
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index).reset_index()

    def _block(self, basis: Basis) -> Block:
        sexes = (basis if isinstance(basis, Rates) else basis.rates).sexes
        if illness := self._illness.diagnosis:
            illness._require(sexes, self._illness.smoking, self.age, self.term)
        ages, durations = np.full(len(sexes), self.age), np.arange(self.term)[None]
        business = "insurance" if self.on_death.any() else "annuity"
        return Block(
            replace(self._illness, cause=self.cause),
            sexes,
            ages,
            self.on_death[None],
            np.append(self.if_alive, self.at_maturity)[None],
            (np.arange(self.term + 1) < (self.premium_term or self.term)).astype(float)[None],
            lapse_rates(self.lapses, durations) * (durations < self.term - 1),  # nobody lapses on the day of maturity
            selection_factors(self.selection, business, sexes, ages[:, None] + durations, durations),
        )


def tariff(contracts: Sequence[Contract], basis: Basis, interest: Interest, year: int | None = None) -> pd.DataFrame:
    """Sex, age, term and the columns of `Contract.value`, in the order of sex and then of the contracts.

    The paths are visited once, however many contracts there are.
    """
    if not contracts:
        raise InputError("There is no contract to price. Give at least one.")
    blocks, years = [contract._block(basis) for contract in contracts], issue_years(basis, year)
    central, paths = values_and_paths(blocks, basis, interest, year)
    frames = [
        priced(block, years, own, drawn).assign(age=contract.age, term=contract.term)
        for contract, block, own, drawn in zip(contracts, blocks, central, paths, strict=True)
    ]
    frame = pd.concat(frames).sort_values("sex", kind="stable", ignore_index=True)
    return frame[list(dict.fromkeys(["sex", "age", "term", *frame]))]


def values_and_paths(
    blocks: Sequence[Block], basis: Basis, interest: Interest, year: int | None
) -> tuple[list[Floats], Sequence[Floats | None]]:
    """Each block's present values on the central rates, and on the paths if there are any."""
    central = present_values(blocks, basis, interest, year)
    if isinstance(basis, Rates) and basis.has_paths:
        return central, present_values(blocks, basis, interest, year, paths=True)
    return central, [None] * len(blocks)


def priced(block: Block, years: Sequence[int] | np.ndarray, central: Floats, paths: Floats | None) -> pd.DataFrame:
    """The columns of `Contract.value`, from a contract's present values."""
    columns = {"year": np.repeat(years, len(block.sexes)), "sex": np.tile(block.sexes, len(years))}
    columns |= {"value": central[0].ravel(), "premium": (central[0] / central[1]).ravel()}
    if paths is not None:
        columns["lower"], columns["upper"] = np.quantile(paths[0], BAND, axis=0)
        columns["premium_lower"], columns["premium_upper"] = np.quantile(paths[0] / paths[1], BAND, axis=0)
    return pd.DataFrame(columns)


def _by_year(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.sort_values("year", kind="stable", ignore_index=True)[list(dict.fromkeys(["year", *frame]))]


def term_insurance(age: int, term: int | None = None, amount: float = 1.0, cause: str | None = None) -> Contract:
    """`amount` on death within `term` years, or at any time if there is no term: whole-life insurance."""
    years = policy_years(age, term)
    return Contract(age, np.full(years, float(amount)), np.zeros(years), cause)


def pure_endowment(age: int, term: int, amount: float = 1.0) -> Contract:
    """`amount` after `term` years, to a life that survives them."""
    years = policy_years(age, term)
    return Contract(age, np.zeros(years), np.zeros(years), at_maturity=amount)


def annuity(age: int, term: int | None = None, amount: float = 1.0, *, deferral: int = 0) -> Contract:
    """`amount` at the start of each year while alive, `term` times or for life.

    With a `deferral`, the first payment comes after that many years, and premiums are due until then.
    """
    if deferral:
        policy_years(age, deferral)
    payments = np.append(np.zeros(deferral), np.full(policy_years(age + deferral, term), float(amount)))
    return Contract(age, np.zeros_like(payments), payments, premium_term=deferral or None)


def policy_years(age: int, term: int | None) -> int:
    longest = OLDEST + 1 - age
    if not all(isinstance(years, int | np.integer) for years in (age, 1 if term is None else term)):
        raise InputError(f"Give the age and the term as whole numbers of years, not {age!r} and {term!r}.")
    if not 0 <= age <= OLDEST or (term is not None and not 1 <= term <= longest):
        lasting = "life" if term is None else f"{term} years"
        raise InputError(f"A contract at age {age} for {lasting} does not fit in ages 0 to {OLDEST}. Shorten it.")
    return longest if term is None else term
