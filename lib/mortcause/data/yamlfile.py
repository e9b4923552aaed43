"""Reading a YAML file into validated settings, with errors that name the line."""

import re
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import ValidationError

from mortcause.core.errors import InputError, suggest
from mortcause.core.settings import Settings
from mortcause.data.text import read_text

Schema = TypeVar("Schema", bound=Settings)
Location = tuple[int | str, ...]


def read_yaml(path: Path, schema: type[Schema]) -> Schema:
    """Every value is read as text and typed by the schema, so that a title such as `NO` or `010` survives."""
    root = _compose(path)
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: expected lines of the form `key: value`, such as `title: My study`.")
    try:
        return schema.model_validate(_plain(root, path, 0))
    except ValidationError as invalid:
        # A misspelt key also makes the right one go missing: report the cause.
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise located(path, error["loc"], _explain(dict(error), schema)) from None


def located(path: Path, location: Location, message: str) -> InputError:
    """An error about one key of a YAML file, with the line of that key or of its nearest parent."""
    node, line = _compose(path), None
    for step in location:
        if isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                if key.value == step:
                    node, line = value, key.start_mark.line + 1
        elif isinstance(node, yaml.SequenceNode) and isinstance(step, int) and step < len(node.value):
            node = node.value[step]
            line = node.start_mark.line + 1
    place = f"{path}, line {line}" if line else str(path)
    name = ".".join(step for step in location if isinstance(step, str))
    return InputError(f"{place}: {name}: {message}" if name else f"{place}: {message}")


def _compose(path: Path) -> yaml.Node | None:
    try:
        return yaml.compose(read_text(path), yaml.BaseLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        problem = getattr(error, "problem", None) or "it holds a control character"
        raise InputError(
            f"{place}: not valid YAML ({problem}). Indent with spaces, and put quotes around text that "
            "holds a colon or starts with a symbol."
        ) from None


def _plain(node: yaml.Node, path: Path, depth: int) -> Any:
    place = f"{path}, line {node.start_mark.line + 1}"
    if depth > 8:
        raise InputError(f"{place}: nested too deeply, or an alias refers to itself. Write the value out.")
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, path, depth + 1) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        return None if node.style is None and node.value in ("", "~", "null") else node.value
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        name = str(key.value)
        if name in mapping:
            raise InputError(f'{path}, line {key.start_mark.line + 1}: "{name}" is given twice. Keep one.')
        mapping[name] = _plain(value, path, depth + 1)
    return {name: value for name, value in mapping.items() if value is not None}  # empty means the default


def _explain(error: dict[str, Any], schema: type[Settings]) -> str:
    kind, location, given = error["type"], error["loc"], error["input"]
    if kind == "extra_forbidden":
        return f"unknown key. {suggest(location[-1], _keys(schema, location[:-1]))}"
    if kind == "missing":
        return "give two values, as [first, last]." if isinstance(location[-1], int) else "this key is required."
    if kind == "value_error":
        return str(error["ctx"]["error"])
    wanted = {
        "model_type": "should be a group of keys, indented on the lines below it",
        "dict_type": "should be a group of keys, indented on the lines below it",
        "tuple_type": "should be a list in square brackets, such as [1, 2]",
    }.get(kind) or re.sub(r"^\w+ |, unable to parse.*| after validation", "", error["msg"])
    return f'{wanted}, but is "{given}".' if isinstance(given, str) else f"{wanted}."


def _keys(annotation: Any, location: Location) -> list[str]:
    """The keys that are valid at a place in a schema."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        fields = annotation.model_fields
        steps = [step for step in location if step in fields]
        if not steps:
            return list(fields)
        return _keys(fields[str(steps[0])].annotation, location[location.index(steps[0]) + 1 :])
    return [key for argument in get_args(annotation) for key in _keys(argument, location)]
