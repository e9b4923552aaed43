"""The keys of the `dependence` section for dependence over time."""

from mortcause.core.settings import Settings
from mortcause.report.sections.check import Check


class Cointegration(Settings):
    pass


def resolve(check: Check) -> None:
    pass
