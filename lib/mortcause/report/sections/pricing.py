"""The study file's `pricing` section."""

from typing import Annotated

from pydantic import AfterValidator, Field

from mortcause.core.errors import check_name
from mortcause.core.settings import Settings
from mortcause.pricing.contracts import policy_years
from mortcause.report.sections.check import Check
from mortcause.report.sections.fields import Ages, Amount, Rate, Term, ascending


class TermInsurance(Settings):
    ages: Ages = (40, 55)
    term: Term = 20
    amount: Amount = 100_000


class Annuity(Settings):
    ages: Ages = (65, 75)
    amount: Amount = 10_000


class Loans(Settings):
    ages: Ages = (40, 60)
    terms: Annotated[tuple[Term, ...], Field(min_length=1), AfterValidator(ascending)] = (10, 20)
    amount: Amount = 200_000
    rate: Rate = 0.07
    cause: str | None = "circulatory"


class Pricing(Settings):
    interest: Rate = 0.02
    term_insurance: TermInsurance = TermInsurance()
    annuity: Annuity = Annuity()
    loans: Loans = Loans()


def resolve(check: Check) -> None:
    for key, what in [("term_insurance", "Term insurance"), ("annuity", "The annuity"), ("loans", "The loan")]:
        check.ages("pricing", what, check.modelled.ages[0], "pricing", key)
    insurance, loans = check.keys["pricing"]["term_insurance"], check.keys["pricing"]["loans"]
    with check.blame("pricing", "term_insurance"):
        policy_years(max(insurance["ages"]), insurance["term"])
    with check.blame("pricing", "loans"):
        policy_years(max(loans["ages"]), max(loans["terms"]))
    if "cause" in check.study.pricing.loans.model_fields_set:
        with check.blame("pricing", "loans", "cause"):
            check_name("cause", loans["cause"], check.data.causes)
    elif loans["cause"] not in check.data.causes:
        check.omissions["pricing"].append(f"SpeIL is left out, because the data have no cause {loans['cause']}.")
        loans["cause"] = None
