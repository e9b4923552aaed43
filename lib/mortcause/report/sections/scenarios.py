"""The study file's `scenarios` list and its `stress` section."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from mortcause.core.errors import InputError, check_name
from mortcause.core.settings import Settings
from mortcause.data.workbook import presets
from mortcause.data.yamlfile import read_yaml
from mortcause.report.sections.check import Check
from mortcause.scenarios.shocks import Scenario


def preset(entry: Any) -> Any:
    if not isinstance(entry, str):
        return entry
    shipped = presets("scenarios")
    check_name("scenario", entry, shipped)
    return read_yaml(shipped[entry], Scenario)


def load_scenarios(entries: list[str | dict[str, Any]]) -> list[Scenario]:
    """Scenarios from the names of presets, or from their definitions."""
    return [Scenario.model_validate(preset(entry)) for entry in entries]


DEFAULTS = ("solvency-mortality", "solvency-longevity", "eliminate-cancer")
Scenarios = tuple[Annotated[Scenario, BeforeValidator(preset)], ...]


class Stress(Settings):
    pass


def resolve(check: Check) -> None:
    if len(check.data.causes) == 1:
        check.keys["dependence"]["thetas"] = [0]
        check.omissions["scenarios"].append("With one cause the copula has no effect, so only θ = 0 is shown.")
    kept: dict[str, Any] = {}
    for position, scenario in enumerate(check.study.scenarios):
        lacking = [c for shock in scenario.shocks for c in shock.causes if c not in check.data.causes]
        only_cause = len(check.data.causes) == 1 and any(shock.causes for shock in scenario.shocks)
        if "scenarios" not in check.study.model_fields_set and (lacking or only_cause):
            reason = f"no cause {lacking[0]}" if lacking else "one cause only"
            check.omissions["scenarios"].append(
                f"The scenario {scenario.name} is left out, because the data have {reason}."
            )
            continue
        with check.blame("scenarios", position):
            scenario.factors(check.data.causes)
            if scenario.name in kept:
                raise InputError(f'two scenarios are named "{scenario.name}". Rename one.')
        kept[scenario.name] = scenario
    check.keys["scenarios"] = list(kept.values())
