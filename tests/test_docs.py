import re
from pathlib import Path

import mortcause as mc
from mortcause.core.settings import Settings
from mortcause.report.plan import make_plan
from mortcause.report.study import Study

DOCS = Path(__file__).parents[1] / "docs"


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


def keys(schema, prefix=""):
    for name, field in schema.model_fields.items():
        nested = isinstance(field.annotation, type) and issubclass(field.annotation, Settings)
        yield from keys(field.annotation, f"{prefix}{name}.") if nested else [prefix + name]


def test_the_examples_run(write):
    names = {}
    exec(example("python.md", "python"), names)
    assert names["fit"].converged
    assert make_plan(write(example("study.md", "yaml"), "study.yml")).study.scenarios[1].name == "cancer-halved"
    data = mc.read(write(example("data.md", "csv")), grouping=write(example("data.md", "yaml"), "own.yml"))
    assert data.age_labels == ["80-84", "85+"]


def test_every_study_key_and_public_name_is_documented():
    assert set(re.findall(r"(?m)^\| `([a-z_.]+)` \|", (DOCS / "study.md").read_text())) == set(keys(Study))
    assert [name for name in mc.__all__ if f"`{name}" not in (DOCS / "python.md").read_text()] == []
