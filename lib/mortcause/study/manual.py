"""The tables of docs/study.md, from the study's schema. `make docs` rewrites them."""

import ast
import inspect
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from mortcause.core.settings import Settings
from mortcause.core.wording import setting
from mortcause.inputs.scenarios.definitions import Scenario, Shock
from mortcause.study.pricing import BaseTableFile
from mortcause.study.schema import Study

MARK = "<!-- What follows is written by `make docs`, from the docstrings of the keys. -->"


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Settings)


def _docstrings(schema: type[Settings]) -> dict[str, str]:
    """By key. Pydantic can read them too, but would do so at every import."""
    found = {}
    for each in reversed(list(filter(_is_section, schema.__mro__))):
        for pair in pairwise(ast.iter_child_nodes(ast.parse(inspect.getsource(each)).body[0])):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[name] = text
    return found


def _rows(schema: type[Settings], prefix: str, nested: bool = True) -> Iterator[str]:
    meanings = _docstrings(schema)
    for name, field in schema.model_fields.items():
        if _is_section(field.annotation):
            yield from _rows(field.annotation, f"{prefix}{name}.") if nested else ()  # type: ignore[arg-type]
            continue
        if name not in meanings:
            raise ValueError(f"The key {prefix}{name} has no docstring.")
        default = None if field.is_required() else to_jsonable_python(field.get_default(call_default_factory=True))
        shown = "required" if field.is_required() else "" if default in (None, "", [], {}) else f"`{setting(default)}`"
        shown = "every preset" if name == "scenarios" else shown
        yield f"| `{prefix}{name}` | {shown} | {' '.join(meanings[name].split()).removesuffix('.')} |"


def tables() -> str:
    parts = {"The report": _rows(Study, "", nested=False)}
    for name, field in Study.model_fields.items():
        if _is_section(field.annotation):
            parts[f"`{name}`"] = _rows(field.annotation, f"{name}.")  # type: ignore[arg-type]
    parts["An entry of `pricing.base_table`"] = _rows(BaseTableFile, "")
    parts |= {"Scenarios": _rows(Scenario, ""), "Shocks": _rows(Shock, "")}
    head = ["| Key | Default | Meaning |", "|---|---|---|"]
    return "\n".join("\n".join([f"\n## {title}\n", *head, *rows]) for title, rows in parts.items()) + "\n"


def rewritten(page: str) -> str:
    return f"{page.partition(MARK)[0]}{MARK}\n{tables()}"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(rewritten(path.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
