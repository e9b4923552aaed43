"""Reading a YAML file into validated settings, with errors that name the line."""

import re
import warnings
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import ValidationError

from mortcause.core.errors import InputError, suggest
from mortcause.core.settings import Settings
from mortcause.data.limits import within
from mortcause.data.text import decode, file_size

Schema = TypeVar("Schema", bound=Settings)
Location = tuple[int | str, ...]

MOST_ALIASES = 20  # a few dozen can expand to billions of values


def read_yaml(path: Path, schema: type[Schema]) -> Schema:
    """Every value is read as text and typed by the schema, so that a title such as `NO` or `010` survives."""
    root = _compose(path)
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}: expected lines of the form `key: value`, such as `title: My study`.")
    return validated(_plain(root, path, 0), schema, path)


def validated(keys: dict[str, Any], schema: type[Schema], path: Path | None = None) -> Schema:
    """Settings from their keys, which came from the file `path` or else from a function's arguments."""
    try:
        return schema.model_validate(keys)
    except ValidationError as invalid:
        # A misspelt key also makes the right one go missing: report the cause.
        error = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        message = _explain(dict(error), schema)
        if path is None:
            raise InputError(f"{'.'.join(map(str, error['loc']))}: {message}") from None
        raise located(path, error["loc"], message) from None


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
    name = ".".join(step for step in location if isinstance(step, str) and step != "[key]")
    return InputError(f"{place}: {name}: {message}" if name else f"{place}: {message}")


def _compose(path: Path) -> yaml.Node | None:
    within("bytes in a settings file", file_size(path), path, "Name a YAML file here, and the data inside it.")
    text, guessed = decode(path.read_bytes(), path)
    text = text.replace("\u00a0", " ")
    if guessed:
        warnings.warn(f"{path} is read as {guessed}. If its text looks wrong, save it as UTF-8.", stacklevel=1)
    try:
        if sum(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text, yaml.BaseLoader)) > MOST_ALIASES:
            raise InputError(f"{path}: more than {MOST_ALIASES} aliases. Write the values out.")
        return yaml.compose(text, yaml.BaseLoader)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply. Check its brackets.") from None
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
