"""This release's notebook, with the edits that a user made to an earlier release's.

An untouched cell gives way to its successor, which has its id. Edited text, changed parameters and the user's own
cells take their places among the new cells, and what the user deleted stays out.
"""

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import takewhile

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from mortcause.core.wording import listing
from mortcause.report import code
from mortcause.report.copies import STILL_NEEDED, is_exercise
from mortcause.report.migration.releases import Known, aligned, short, statement_digest
from mortcause.report.sections import layout_tags

OWN = "_own"  # ends the name of a user's variable that the new cells also use
LINK_ADDRESS = r'\]\(\S+#cell-id=\S+(?= "\[?@)'  # which the releases wrote as #
REWRITTEN = (
    "your edit is used, but this release has rewritten the cell, and its new {0} could not be combined with yours. "
    "Compare the two: `mortcause init` in another folder writes the new one."
)


@dataclass
class Placed:
    """A cell of the merged notebook."""

    cell: NotebookNode
    number: int | None = None  # its place in the user's file, from 1, if the code is theirs
    successors: tuple[NotebookNode, ...] = ()  # the new form of the cell that they edited
    beside: "Placed | None" = None  # the edited cell whose successor this is a silent part of
    gone: tuple[str, ...] = ()  # names that it uses and that no longer exist
    remark: str = ""  # what could not be carried over

    @property
    def code(self) -> str:
        return self.cell.source if self.cell.cell_type == "code" else ""

    def problem(self) -> str:
        first = next(line for line in self.cell.source.splitlines() if line.strip())
        text = f"cell {self.number} ({first}) uses {listing(self.gone)}, which this release no longer has."
        if not self.successors:
            return text
        lines = [line for cell in self.successors for line in cell.source.splitlines()]
        return "\n    ".join([f"{text} The cell now reads:", *lines])


def merged(copy: NotebookNode, shipped: NotebookNode, released: list[Known]) -> list[Placed]:
    numbers = [k for k, cell in enumerate(copy.cells, start=1) if cell.source.strip() and not _is_injected(cell)]
    cells = [_cleared(copy.cells[k - 1]) for k in numbers]
    origins = aligned(cells, released)
    _keep_variables_apart(cells, shipped.cells, {name for old in released for name in old.sets})
    ids = [old.id for old in released]
    successors, sections = _grouped([_cleared(cell) for cell in shipped.cells], released)

    slots: dict[str | None, list[Placed]] = {key: [] for key in sections}  # after each cell that is where it was
    anchor, in_place = None, _in_place([old.id for old in origins if old], ids)
    for number, cell, old in zip(numbers, cells, origins, strict=True):
        if old and old.id in in_place and old.id in successors:
            anchor = old.id
        if old:
            new = successors.get(old.id, [])
            slots[anchor] += _in_its_section(_carried(cell, number, old, new), new)
        else:
            slots[anchor].append(Placed(cell, number))
    for key in successors.keys() - {old.id for old in origins if old}:
        slots[key] += _in_its_section(_deleted(successors[key]), successors[key])

    placed = [each for key in sections for each in [*slots[key], *map(Placed, sections[key])]]
    _find_what_is_gone(placed, cells, origins)
    placed = _in_working_order(placed)
    taken: set[str] = set()
    for each in sorted(placed, key=lambda each: each.number is not None):
        while each.cell.get("id", "") in {*taken, ""}:
            each.cell.id = short(each.cell.get("id", "") + each.cell.source)
        taken.add(each.cell.id)
    return placed


def _grouped(
    cells: list[NotebookNode], released: list[Known]
) -> tuple[dict[str, list[NotebookNode]], dict[str | None, list[NotebookNode]]]:
    """By released id: its successor with the cells that were split from it, and the new cells that follow those.

    Text that was split from `cell-0` has an id such as `cell-0-method`.
    """
    successors: dict[str, list[NotebookNode]] = {}
    sections: dict[str | None, list[NotebookNode]] = {None: []}
    key, digests = None, {old.id: old.digest for old in released}
    for cell in cells:
        if cell.id in digests:
            key = cell.id
            successors[key], sections[key] = [cell], []
        elif key and not sections[key] and _is_split(cell, successors[key][0], digests[key]):
            successors[key].append(cell)
        else:
            sections[key].append(cell)
    return successors, sections


def _is_split(cell: NotebookNode, first: NotebookNode, digest: str) -> bool:
    if short(first.source) == digest:  # nothing was taken from it
        return False
    return bool(cell.cell_type == first.cell_type == "code" or cell.id.startswith(f"{first.id}-"))


def _in_its_section(placed: list[Placed], new: list[NotebookNode]) -> list[Placed]:
    """A section still starts where the user has edited or deleted the cell that now starts it."""
    if not new or not (tags := layout_tags(new[0])) or any(each.cell is new[0] for each in placed):
        return placed
    first, *rest = placed or [Placed(new_markdown_cell(id=new[0].id))]
    first.cell.metadata["tags"] = list(dict.fromkeys([*first.cell.metadata.get("tags", []), *tags]))
    return [first, *rest]


def _in_place(order: list[str], released: list[str]) -> set[str]:
    """The cells that the user has not moved."""
    blocks = SequenceMatcher(None, order, released, autojunk=False).get_matching_blocks()
    return {key for block in blocks for key in order[block.a : block.a + block.size]}


def _carried(cell: NotebookNode, number: int, old: Known, new: list[NotebookNode]) -> list[Placed]:
    """What takes the place of a released cell that the user still has."""
    if (tags := cell.metadata.get("tags", [])) != old.tags:
        for each in new:
            each.metadata["tags"] = list(dict.fromkeys([*tags, *layout_tags(each)]))
    if short(cell.source) == old.digest:
        return [*map(Placed, new)]
    is_rewritten = [short(re.sub(LINK_ADDRESS, "](#", each.source)) for each in new] != [old.digest]
    if cell.cell_type != "code":
        return [Placed(cell, number, remark=REWRITTEN.format("text") * is_rewritten)]
    parts = code.statements(cell.source)
    added = [part for part in parts if statement_digest(part) not in old.statements]
    comments = [line for line in cell.source.splitlines() if line.startswith("#") and short(line) not in old.lines]
    if parts and new and "parameters" in old.tags:
        new[0].source = "\n".join([*comments, _with_parameters(new[0].source, added)])
        return [*map(Placed, new)]
    opening = list(takewhile(lambda part: part not in added, (p for p in parts if not (p.is_import and p in added))))
    if (parts and "chapter" in old.sets) or [*map(statement_digest, opening)] == old.statements:  # only added to
        cell.source = "\n".join([*comments, code.joined(added)]).strip()
        return [*map(Placed, new), Placed(cell, number, tuple(new))] if cell.source else [*map(Placed, new)]
    if is_rewritten and (patched := _patched(parts, comments, number, old, new)):
        return patched
    return _replaced(Placed(cell, number, tuple(new), remark=REWRITTEN.format("code") * is_rewritten))


def _patched(
    own: Sequence[code.Statement], comments: list[str], number: int, old: Known, new: list[NotebookNode]
) -> list[Placed]:
    """The new cells with the user's changes. Empty unless this release still has each statement that was changed."""
    fresh = [(k, part) for k, cell in enumerate(new) for part in code.statements(cell.source)]
    digests = [statement_digest(part) for _, part in fresh]
    lines = [[part.text] for _, part in fresh]  # what will stand in the place of each
    touched = set()
    matcher = SequenceMatcher(None, old.statements, [*map(statement_digest, own)], autojunk=False)
    for kind, start, end, own_start, own_end in matcher.get_opcodes():
        if kind == "equal":
            continue
        removed, added = old.statements[start:end], own[own_start:own_end]
        anchors = removed or [old.statements[max(start - 1, 0)]]  # an insertion follows the statement before it
        if any(digests.count(digest) != 1 for digest in anchors):
            return []
        places = [digests.index(digest) for digest in anchors]
        for place in places if removed else ():
            if not fresh[place][1].sets <= code.sets(code.joined(added)):  # later cells may need it
                return []
            lines[place] = []
        at = len(lines[places[0]]) if start else 0
        lines[places[0]][at:at] = [part.text for part in added]
        touched |= {fresh[place][0] for place in places}
    for k in sorted(touched):
        texts = [text for (cell, _), texts in zip(fresh, lines, strict=True) if cell == k for text in texts]
        new[k].source = "\n".join([*comments * (k == min(touched)), *texts])
    return [Placed(cell, number if k in touched else None) for k, cell in enumerate(new)]


def _with_parameters(source: str, edited: list[code.Statement]) -> str:
    lines = []
    for part in code.statements(source):
        same = [each for each in edited if each.sets == part.sets]
        edited = [each for each in edited if each not in same]
        lines += same or [part]
    return code.joined([*lines, *edited])


def _replaced(own: Placed) -> list[Placed]:
    """The user's cell, and of its successor the variables and results that later cells expect and it does not make."""
    silent = code.silent("\n".join(cell.source for cell in own.successors))
    theirs, parts = code.sets(own.code), code.statements(silent)
    saved = {part.text.partition(",")[0].replace('"', "'") for part in code.statements(own.code)}
    rest = [part for part in parts if not part.sets & theirs and part.text.partition(",")[0] not in saved]
    before = silent if any(part.sets & theirs and part.sets - theirs for part in parts) else ""
    return [*_unseen(before, own.cell, own), own, *_unseen(code.joined(rest), own.cell, own)]


def _deleted(new: list[NotebookNode]) -> list[Placed]:
    """A cell that the user deleted shows nothing, but later cells may now need what its successor computes."""
    if new[0].cell_type != "code" or is_exercise(new[0]):
        return []
    if "parameters" in new[0].metadata.get("tags", []):
        return [*map(Placed, new)]
    return _unseen(code.silent("\n".join(cell.source for cell in new)), new[0])


def _unseen(source: str, like: NotebookNode, own: Placed | None = None) -> list[Placed]:
    if not source:
        return []
    cell = new_code_cell(f"{STILL_NEEDED}\n{source}", id=short(source))
    cell.metadata = deepcopy(like.metadata)
    if "tags" in cell.metadata:
        cell.metadata["tags"] = [tag for tag in cell.metadata["tags"] if tag not in layout_tags(like)]
    return [Placed(cell, beside=own)]


def _keep_variables_apart(cells: list[NotebookNode], shipped: list[NotebookNode], released: set[str]) -> None:
    """A variable of the user's own must neither change nor be changed by a new cell's of the same name."""
    own = [cell for cell in cells if cell.cell_type == "code"]
    taken = {name for cell in shipped if cell.cell_type == "code" for name in code.sets(cell.source)}
    shared = ({name for cell in own for name in code.variables(cell.source)} & taken) - released
    for cell in own:
        cell.source = code.renamed(cell.source, shared, OWN)


def _find_what_is_gone(placed: list[Placed], cells: list[NotebookNode], origins: list[Known | None]) -> None:
    """Note the names that the user's code can no longer have. One that a public call or import made is made again."""
    old = [
        part
        for cell, origin in zip(cells, origins, strict=True)
        if origin and cell.cell_type == "code"
        for part in code.statements(cell.source)
    ]
    released = {name for origin in origins if origin for name in origin.sets}
    imports = {name for part in old if part.is_import for name in part.gone()}
    available = {name for each in placed if not is_exercise(each.cell) for name in code.sets(each.code)} - imports

    def remade(name: str, within: tuple[str, ...] = ()) -> list[code.Statement] | None:
        if name in available or name not in released:
            return []
        makers = [part for part in old if name in part.sets]
        if name in within or len({part.text for part in makers}) != 1 or makers[0].gone():
            return None
        earlier = [remade(need, (*within, name)) for need in sorted(makers[0].reads)]
        return None if None in earlier else [*(part for parts in earlier for part in parts or ()), makers[0]]

    for each in placed:
        if each.number and each.code:
            remakes = {name: remade(name) for name in sorted(code.reads(each.code))}
            gone = {name for part in code.statements(each.code) for name in part.gone()}
            each.gone = tuple(sorted(gone | {name for name, parts in remakes.items() if parts is None}))
            if not each.gone and (first := code.joined(part for parts in remakes.values() for part in parts or ())):
                each.cell.source = f"{first}\n{each.code}"
                available |= code.sets(first)


def _in_working_order(placed: list[Placed]) -> list[Placed]:
    """A cell waits for the first that sets a variable which it reads."""
    unset = {name for each in placed for name in code.sets(each.code)}
    ordered: list[Placed] = []
    waiting: list[Placed] = []
    for each in placed:
        waiting.append(each)
        while ready := next((other for other in waiting if other.gone or not code.reads(other.code) & unset), None):
            waiting = [other for other in waiting if other is not ready]
            ordered.append(ready)
            unset -= code.sets(ready.code)
    return ordered + waiting


def _is_injected(cell: NotebookNode) -> bool:
    return "injected-parameters" in cell.metadata.get("tags", [])


def _cleared(cell: NotebookNode) -> NotebookNode:
    cell = deepcopy(cell)
    if cell.cell_type == "code":
        cell.outputs, cell.execution_count = [], None
    return cell
