"""Exhibits of the pricing chapter."""

from collections.abc import Sequence

import pandas as pd

from mortcause.core.rates import Rates
from mortcause.lifetable.table import LifeTable
from mortcause.pricing.contracts import Contract
from mortcause.pricing.loans import Loan
from mortcause.pricing.tariff import tariff
from mortcause.report import plots
from mortcause.report.content.common import headed, theta_name
from mortcause.report.content.scenarios import title
from mortcause.report.exhibits import Figure, Finding, Table, Text
from mortcause.report.wording import PEOPLE, by_sex, number, percent, span
from mortcause.scenarios.effects import Outcome


def setting(projected: Rates, interest: float) -> Text:
    return Text(
        f"Every contract is issued at the start of {projected.years[0]} and valued at {percent(interest)} a year. "
        "All amounts are in the same unit of currency."
    )


def with_static(contracts: Sequence[Contract], projected: Rates, observed: Rates, interest: float) -> pd.DataFrame:
    """The tariff on the forecast, with `static`, the value on the last observed year's table, and the gap."""
    last = observed.years[-1]
    static = tariff(contracts, LifeTable(observed.select(years=(last, last))), interest)["value"]
    frame = tariff(contracts, projected, interest).assign(static=static)
    return frame.assign(effect=100 * (frame["value"] / frame["static"] - 1))


def _range(values: pd.Series, spec: str) -> str:
    low, high = (f"{number(value, spec)}%" for value in (values.min(), values.max()))
    return low if low == high else f"between {low} and {high}"


def _prices(name: str, heading: str, what: str, frame: pd.DataFrame, columns: list[str]) -> Table:
    last = frame["year"].iloc[0] - 1
    names = {
        "value": "Value",
        "premium": "Yearly premium",
        "static": f"Value, {last} table",
        "effect": "Difference (%)",
    }
    return Table(
        name,
        heading,
        f"{what}. The last two columns compare the forecast with the period table of {last}",
        f"prices {what[0].lower()}{what[1:]}. Against the table of {last}, the forecast changes the value by "
        f"{_range(frame['effect'], '+.1f')}.",
        headed(frame[["sex", "age", *columns, "static", "effect"]], **names),
        formats={"Difference (%)": "+.1f"},
        keys=1,
    )


def insurance_table(frame: pd.DataFrame, amount: float) -> Table:
    what = f"A sum of {amount:,.10g} on death within {frame['term'].iloc[0]} years"
    return _prices("term-insurance", "Term insurance", what, frame, ["value", "premium"])


def annuity_table(frame: pd.DataFrame, amount: float) -> Table:
    return _prices("annuity", "Life annuity", f"A pension of {amount:,.10g} a year, paid in advance", frame, ["value"])


def amortisation(loans: list[Loan]) -> list[Table]:
    names = {"instalment": "Instalment", "interest": "Interest", "principal": "Principal", "balance": "Debt left"}
    return [
        Table(
            f"amortisation-{loan.term}",
            f"Amortisation of the {loan.term}-year loan",
            f"A loan of {loan.amount:,.10g} at {percent(loan.rate)}. The last column is what the insurer pays at the "
            "end of that year if the borrower has died in it",
            f"repays the loan over {loan.term} years, by instalments of {number(loan.instalment, '.2f')}.",
            headed(loan.amortisation(), benefit="Due on death", **names),
        )
        for loan in loans
    ]


def _by_product(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.pivot(index=["sex", "age", "term", "instalment"], columns="product", values="premium").reset_index()


def loan_table(frame: pd.DataFrame, cause: str | None) -> Table:
    wide = _by_product(frame)
    products = list(frame["product"].unique())
    for product in products:
        wide[f"Total, {product}"] = wide["instalment"] + wide[product]
    reading = f"SIL adds {_range(100 * wide['SIL'] / wide['instalment'], '.1f')} to the instalment."
    if cause is not None:
        reading += (
            f" SpeIL, which covers {cause} deaths, costs {_range(100 * wide['SpeIL'] / wide['SIL'], '.0f')} of SIL."
        )
    return Table(
        "insured-loans",
        "Yearly cost of the insured loans",
        "Level net premiums. A total is the instalment and the premium together",
        f"gives the premiums. {reading}",
        headed(wide, instalment="Instalment"),
        keys=2,
    )


def loan_figure(frame: pd.DataFrame, cause: str | None) -> Figure:
    sexes, term = list(frame["sex"].unique()), frame["term"].iloc[0]
    styles = {"SIL": plots.INK} | ({} if cause is None else {"SpeIL": plots.colour(cause)})
    figure, axes = plots.panels(1, 1, 2.5, "Age at issue", "Yearly premium")
    for (product, sex), rows in frame.groupby(["product", "sex"]):
        axes[0, 0].plot(rows["age"], rows["premium"], color=styles[product], marker=".", **plots.SEX_LINES[sex])
    plots.log_scale(axes[0, 0])
    plots.legend(figure, {name: plots.patch(colour) for name, colour in styles.items()} | plots.sex_lines(sexes))
    standard = frame[frame["product"] == "SIL"].groupby("sex")["premium"]
    return Figure(
        "loan-premiums",
        f"Premium for the {term}-year loan by age at issue",
        "Logarithmic scale",
        f"shows how the premium depends on age. Across the ages {span(frame['age'].min(), frame['age'].max())}, that "
        f"of SIL is multiplied by {by_sex((standard.last() / standard.first()).to_dict())}.",
        figure,
    )


def figure_ages(projected: Rates, loans: dict) -> list[int]:
    """Every second age, from ten years under the youngest borrower to the oldest."""
    first = max(min(loans["ages"]) - 10, int(projected.ages[0]))
    return sorted({*range(first, max(loans["ages"]), 2), max(loans["ages"])})


def stressed_values(
    contracts: dict[str, Contract], projected: Rates, outcomes: list[Outcome], interest: float
) -> pd.DataFrame:
    """Each contract's value under each outcome, and its change in per cent."""
    frames = []
    for name, contract in contracts.items():
        central = contract.value(projected, interest)["value"]
        for outcome in outcomes:
            frame = contract.value(outcome.rates, interest)[["sex", "value"]]
            labels = {"contract": name, "scenario": outcome.scenario.name, "title": title(outcome.scenario)}
            labels["contract"] += f", age {contract.age}"
            frames.append(
                frame.assign(**labels, theta=outcome.copula.theta, change=100 * (frame["value"] / central - 1))
            )
    return pd.concat(frames, ignore_index=True)[["contract", "scenario", "title", "theta", "sex", "value", "change"]]


def _worst(stressed: pd.DataFrame) -> list[str]:
    sentences = []
    for contract, rows in stressed.dropna(subset="change").groupby("contract", sort=False):
        row = rows.loc[rows["change"].idxmax()]
        sentences.append(
            f"For the {contract.lower()}, the costliest case is “{row['title']}” at {theta_name(row['theta'])}, which "
            f"adds {number(row['change'])}% for {PEOPLE[row['sex']]}."
            if row["change"] > 1e-6
            else f"No scenario raises the value of the {contract.lower()}."
        )
    return sentences


def stress_table(stressed: pd.DataFrame) -> Table:
    wide = stressed.set_index(["contract", "scenario", "title", "sex", "theta"])["change"].unstack(sort=False)
    frame = wide.rename(columns=theta_name).reset_index().drop(columns="scenario")
    return Table(
        "stressed-values",
        "Change in the value of the benefits under each scenario",
        "In per cent of the value on the central forecast. A rise is a loss to the insurer",
        f"revalues two of the contracts. {' '.join(_worst(stressed))}",
        headed(frame, contract="Contract", title="Scenario"),
        "+.1f",
        keys=2,
    )


def finding(annuities: pd.DataFrame, amount: float, loans: pd.DataFrame, interest: float) -> Finding:
    age = annuities["age"].min()
    factors = (annuities[annuities["age"] == age].set_index("sex")["value"] / amount).to_dict()
    pension = f"At {percent(interest)}, a pension of 1 a year from age {age} is worth {by_sex(factors, '.2f')}."
    first = loans.iloc[0]
    alike = loans.query("product == 'SIL' and age == @first.age and term == @first.term").set_index("sex")["premium"]
    loan = (
        f"Insuring the {first['term']}-year loan against death from age {first['age']} takes a yearly premium of "
        f"{by_sex(alike.to_dict(), '.2f')}, beside an instalment of {number(first['instalment'], '.2f')}."
    )
    return Finding(
        f"{pension} {loan} These are net prices on the mortality of the whole population. A tariff would add "
        "expenses and a margin for risk, and would allow for lapses and for the selection of insured lives.",
        f"{pension} {loan}",
        f"The projected rates price term insurance, an annuity and insured loans. {pension}",
        {
            f"Value of a pension of 1 a year from age {age}": factors,
            f"Yearly premium for the {first['term']}-year loan at age {first['age']}": alike.to_dict(),
        },
    )
