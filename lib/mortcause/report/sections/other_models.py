"""The keys of the `fitting` section for models outside the age-period-cohort family."""

from mortcause.core.settings import Settings
from mortcause.report.sections.check import Check


class OtherModels(Settings):
    pass


def resolve(check: Check) -> None:
    pass
