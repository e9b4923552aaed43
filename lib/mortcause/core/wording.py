"""Turning results into plain sentences, and plain sentences into Markdown that stays plain."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import yaml

PEOPLE = {"female": "females", "male": "males", "total": "the population"}


def escape(text: str) -> str:
    """Markdown in which every character stands for itself."""
    printable = re.sub(r"(?:[\x00-\x1f\x7f-\x9f\ufffe\uffff]|[^\S\xa0])+", " ", text).strip()
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", printable)


def listing(items: Iterable[object]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    *others, last = [str(item) for item in items]
    return f"{', '.join(others)} and {last}" if others else last


def number(value: float, spec: str = ".1f") -> str:
    """With thousands separators, a real minus sign, and no negative zero. An exact zero has no sign."""
    sign = "+" if spec.startswith("+") and value else ""
    return format(value, f"{sign}z,{spec.removeprefix('+')}").replace("-", "−")


def by_sex(values: Mapping[str, float] | pd.Series, spec: str = ".1f", unit: str = "") -> str:
    """`21.2 years for females and 18.7 years for males`."""
    return listing(f"{number(value, spec)}{unit} for {PEOPLE[str(sex)]}" for sex, value in values.items())


def counted(count: int, noun: str, plural: str = "") -> str:
    """`no breaks`, `one break`, `12 breaks`."""
    words = ["no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
    return f"{words[count] if count < len(words) else f'{count:,}'} {noun if count == 1 else plural or noun + 's'}"


def series_name(sex: str, cause: str) -> str:
    """`male cancer mortality`."""
    kinds = {"all": "all-cause mortality", "other": "mortality from other causes"}
    return f"{'' if sex == 'total' else sex + ' '}{kinds.get(cause, f'{cause} mortality')}"


def of_series(count: int, total: int, noun: str = "series", plural: str = "series") -> str:
    """`7 of the 12 series`, `none of the 12 series`, `all 12 series`."""
    if total == 1:
        return f"{'the one' if count else 'no'} {noun}"
    every = "both" if total == 2 else f"all {total}"
    return f"{every} {plural}" if count == total else f"{count or 'none'} of the {total} {plural}"


def span(first: object, last: object) -> str:
    return str(first) if first == last else f"{first}–{last}"


def percent(share: float) -> str:
    """A rate that the user gave, with no more digits than it has."""
    return f"{100 * share:.6g}%".replace("-", "−")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def setting(value: Any) -> str:
    """A value of the study as its file would have it, on one line."""
    plain = value.item() if hasattr(value, "item") else value
    text = yaml.safe_dump([plain], default_flow_style=True, width=1000, sort_keys=False, allow_unicode=True)
    return "" if plain is None or plain != plain else text.strip()[1:-1]


def folded(name: str) -> str:
    """A name without what people type in different ways: accents, capitals, spacing and "&"."""
    unaccented = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return " ".join(unaccented.casefold().replace("&", " and ").split())
