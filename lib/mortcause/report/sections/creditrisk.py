"""The keys of the `capital` section for the extended CreditRisk+ model."""

from mortcause.core.settings import Settings
from mortcause.report.sections.check import Check


class CreditRisk(Settings):
    pass


def resolve(check: Check) -> None:
    pass
