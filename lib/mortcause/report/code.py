"""What a cell's code reads, sets and imports, found without running it."""

import ast
import re
from collections.abc import Collection, Iterable
from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from importlib import import_module

SHOWING = re.compile(r"chapter\.(?!save\b)\w+\(|display\(|print\(")


@dataclass(frozen=True)
class Statement:
    node: ast.stmt
    text: str  # its whole lines, with any comment at their ends

    @property
    def is_import(self) -> bool:
        return isinstance(self.node, ast.Import | ast.ImportFrom)

    @property
    def sets(self) -> set[str]:
        return _bound(self.node)

    @property
    def reads(self) -> set[str]:
        """The names that must be set before it runs."""
        nodes = list(ast.walk(self.node))
        read = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
        own = {node.arg for node in nodes if isinstance(node, ast.arg)}
        for node in nodes:
            if isinstance(node, ast.comprehension | ast.NamedExpr):
                own |= _bound(node.target)
            elif isinstance(node, ast.FunctionDef):
                own |= {name for inner in node.body for name in _bound(inner)}
        if isinstance(self.node, ast.AugAssign):
            return (read | self.sets) - own
        return read - own if isinstance(self.node, ast.Assign) else read - own - self.sets

    def gone(self) -> set[str]:
        """The names that it imports from parts of mortcause that no longer have them."""
        gone = set()
        for node in ast.walk(self.node):
            if isinstance(node, ast.ImportFrom):
                gone |= {each.asname or each.name for each in node.names if _is_gone(node.module or "", each.name)}
            elif isinstance(node, ast.Import):
                gone |= {each.asname or each.name for each in node.names if _is_gone(each.name)}
        return gone


@cache
def statements(source: str) -> tuple[Statement, ...]:
    """None if the cell is not Python. A line of IPython's own, such as `%time`, is a statement that does nothing.

    All callers share the nodes, so one that changes them must take a copy.
    """
    lines = source.split("\n")
    for code in (source, re.sub(r"(?m)^([ \t]*)[%!].*", r"\1pass", source)):
        try:
            nodes = ast.parse(code).body
        except (SyntaxError, ValueError):
            continue
        starts = [min(each.lineno for each in [node, *getattr(node, "decorator_list", [])]) for node in nodes]
        return tuple(Statement(n, "\n".join(lines[k - 1 : n.end_lineno])) for n, k in zip(nodes, starts, strict=True))
    return ()


def sets(source: str) -> set[str]:
    return {name for statement in statements(source) for name in statement.sets}


def surely_sets(source: str) -> set[str]:
    """The names that it sets under no condition."""
    return {name for part in statements(source) if isinstance(part.node, ast.Assign) for name in part.sets}


def changes(source: str) -> set[str]:
    """The variables that it may change in place, as `rows["a"] = 1` and `rows.append(1)` do."""
    names = set()
    for node in (node for part in statements(source) for node in ast.walk(part.node)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            names.add(ast.unparse(node.value.func))
        elif isinstance(node, ast.Subscript | ast.Attribute) and not isinstance(node.ctx, ast.Load):
            names.add(ast.unparse(node))
    return {re.split(r"\W", name)[0] for name in names} - {"chapter", "mc", "display", "print"}


def reads(source: str) -> set[str]:
    """The names that earlier cells must have set."""
    needed: set[str] = set()
    known: set[str] = set()
    for statement in statements(source):
        needed |= statement.reads - known
        known |= statement.sets
    return needed


def names(source: str) -> set[str]:
    """Every name that it mentions, even one that it may have set itself."""
    return {node.id for part in statements(source) for node in ast.walk(part.node) if isinstance(node, ast.Name)}


def joined(parts: Iterable[Statement]) -> str:
    return "\n".join(dict.fromkeys(part.text for part in parts))  # statements that share a line have one text


def silent(source: str) -> str:
    """The same code without the statements that show something."""

    class Silencer(ast.NodeTransformer):
        def visit_Expr(self, node: ast.Expr) -> ast.stmt:
            return ast.Pass() if SHOWING.match(ast.unparse(node)) else node

    nodes = [deepcopy(each.node) for each in statements(source)]
    kept = [node for node in nodes if not isinstance(node, ast.Expr) or ast.unparse(node).startswith("chapter.save(")]
    return "\n".join(ast.unparse(Silencer().visit(node)) for node in kept)


def renamed(source: str, names: Collection[str], suffix: str) -> str:
    """The code with a suffix on each use of these variables."""
    lines = [line.encode() for line in source.split("\n")]
    nodes = [node for statement in statements(source) for node in ast.walk(statement.node)]
    ends = {(n.end_lineno or 0, n.end_col_offset) for n in nodes if isinstance(n, ast.Name) and n.id in names}
    for line, column in sorted(ends, reverse=True):
        lines[line - 1] = lines[line - 1][:column] + suffix.encode() + lines[line - 1][column:]
    return b"\n".join(lines).decode()


def variables(source: str) -> set[str]:
    """The names that it sets and that `renamed` can change: no import, function or argument has them."""
    nodes = [node for statement in statements(source) for node in ast.walk(statement.node)]
    assigned = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return (sets(source) & assigned) - {node.arg for node in nodes if isinstance(node, ast.arg)}


def _bound(node: ast.AST) -> set[str]:
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Store) else set()
    if isinstance(node, ast.alias):
        return {node.asname or node.name.partition(".")[0]}
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.comprehension | ast.Lambda):
        return set()
    return {name for child in ast.iter_child_nodes(node) for name in _bound(child)}


def _is_gone(module: str, name: str = "*") -> bool:
    if module.partition(".")[0] != "mortcause":
        return False
    try:
        if name != "*" and not hasattr(import_module(module), name):
            module = f"{module}.{name}"
        import_module(module)
    except ImportError:
        return True
    return False
