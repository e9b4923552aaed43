"""Numbers as people write them: decimal commas, and points, commas, spaces or apostrophes between thousands."""

import re
from collections.abc import Iterable
from math import nan

import numpy as np

SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
WRITTEN = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}


def parse(text: str, mark: str) -> float:
    """Missing if the text is not a number with this decimal mark."""
    if text.replace(mark, "", 1).isdecimal() and text.isascii():  # most are this plain, and patterns are slow
        return float(text.replace(",", "."))
    text = SPACED.sub("", text).replace("−", "-")
    if not WRITTEN[mark].fullmatch(text):
        return nan
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))


def parse_plain(texts: list[str], mark: str) -> np.ndarray | None:
    """`parse` of all the texts at once, if each is empty or is only digits and the mark."""
    if "".join(texts).encode().translate(None, f"0123456789{mark}".encode()):
        return None
    pointed = texts if mark == "." else [text.replace(",", ".") for text in texts]
    try:
        return np.array([text or "nan" for text in pointed] if "" in pointed else pointed, dtype=float)
    except ValueError:
        return None


def shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of the unambiguous numbers have, if any has one."""
    votes = dict.fromkeys(WRITTEN, 0)
    for text in texts:
        whole, point, decimals = text.partition(".")
        if point and len(decimals) != 3 and (whole + decimals).isdecimal() and text.isascii():  # patterns are slow
            votes["."] += 1
        elif point or "," in text:
            fits = [mark for mark, pattern in WRITTEN.items() if pattern.fullmatch(SPACED.sub("", text))]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None
