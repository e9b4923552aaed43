"""Choosing one country among several, by its name or its code."""

import re
from collections.abc import Mapping

from mortcause.core.errors import InputError, suggest

# Everyday names, and the ones that the sources use for them.
ALIASES = [
    {"czechia", "czech republic", "cze"},
    {"usa", "us", "united states", "united states of america"},
    {"uk", "united kingdom"},
    {"russia", "russian federation"},
    {"south korea", "republic of korea"},
    {"turkey", "türkiye", "turkiye"},
]


def _plain(name: str) -> str:
    return " ".join(name.casefold().replace("&", " and ").split())


def choose(wanted: str | None, names: Mapping[str, str], place: object) -> str:
    """The code of the wanted country, from names by code. A whole word or phrase of one name will do."""
    listed = sorted(set(names.values()))
    if wanted is None:
        if len(names) == 1:
            return next(iter(names))
        raise InputError(
            f"{place}: it holds {len(names)} countries. Name one with --country or data.country: {', '.join(listed)}."
        )
    asked = _plain(wanted)
    spellings = next((group for group in ALIASES if asked in group), {asked})
    found = [code for code, name in names.items() if {_plain(code), _plain(name)} & spellings]
    found = found or [code for code, name in names.items() if re.search(rf"\b{re.escape(asked)}\b", _plain(name))]
    if len(found) != 1:
        choices = [names[code] for code in found] or listed
        problem = "several countries match" if found else "there is no country"
        raise InputError(f'{place}: {problem} "{wanted}". {suggest(wanted, choices)}')
    return found[0]
