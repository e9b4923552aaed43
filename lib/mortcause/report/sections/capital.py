"""The study file's `capital` section."""

from mortcause.report.sections import creditrisk
from mortcause.report.sections.check import Check


class Capital(creditrisk.CreditRisk):
    pass


def resolve(check: Check) -> None:
    creditrisk.resolve(check)
