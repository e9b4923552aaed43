"""Errors and warnings, and help in wording them."""

import errno
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from functools import wraps
from inspect import signature
from numbers import Integral
from typing import ParamSpec, TypeVar

Given = ParamSpec("Given")
Result = TypeVar("Result")

LONGEST_HORIZON, MOST_PATH_YEARS = 1000, 50_000_000
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)  # a full disk, a full quota, or a limit on a file's size


class InputError(ValueError):
    """A mistake in the user's files or arguments. The message names the place, the cause and the remedy."""


class ConvergenceWarning(UserWarning):
    """An estimate did not converge."""


class Caution(str):
    """A note that casts doubt on the data, and so is flagged in a report. It prints as `Warning: ` and its `text`."""

    LABEL = "Warning: "
    text: str

    def __new__(cls, text: str) -> "Caution":
        note = super().__new__(cls, cls.LABEL + text)
        note.text = text
        return note

    def __getnewargs__(self) -> tuple[str]:
        return (self.text,)


def suggest(given: object, valid: Iterable[str]) -> str:
    """The remedy for a wrong name: the nearest valid one if there is one, and the whole choice."""
    names = list(valid)
    folded = {name.casefold(): name for name in names}
    nearest = get_close_matches(str(given).casefold(), folded, n=1)
    hint = f'Did you mean "{folded[nearest[0]]}"? ' if nearest else ""
    more = ", and more" if len(names) > 40 else ""
    return f"{hint}Choose from: {', '.join(names[:40])}{more}."


def system_fault(error: OSError) -> str:
    """One line for a file that cannot be read or written."""
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in NO_ROOM:
        return f"{place}there is no room to write ({error.strerror}). Free some space, or write to another disk."
    return f"{place}{error.strerror or error}."


def check_name(kind: str, given: object, valid: Iterable[str]) -> None:
    """Refuse a name that is not among the valid ones."""
    names = list(valid)
    if given not in names:
        raise InputError(f'There is no {kind} "{given}". {suggest(given, names)}')


def check_count(name: str, value: int, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} is {value}. Give a whole number, {least} or more.")


def check_horizon(horizon: int, paths: int = 0) -> None:
    """Refuse the size of a forecast if it makes no sense, before it can exhaust the memory."""
    check_count("horizon", horizon, 1)
    check_count("paths", paths, 0)
    if horizon > LONGEST_HORIZON:
        raise InputError(
            f"horizon is {horizon}, and the most is {LONGEST_HORIZON}. Give the number of years to forecast, and not a "
            "calendar year. With 121, every life now alive has died."
        )
    if horizon * paths > MOST_PATH_YEARS:
        raise InputError(
            f"{paths:,} paths of {horizon} years are too many to hold. Give {MOST_PATH_YEARS // horizon:,} or fewer."
        )


def spans(numbers: Iterable[int]) -> str:
    """Whole numbers as runs: `1950-1952, 1960`."""
    runs: list[list[int]] = []
    for number in sorted({int(number) for number in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def names_checked(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """Refuse a misspelt keyword with the nearest right one, for a function that has many."""

    @wraps(function)
    def checked(*arguments: Given.args, **keywords: Given.kwargs) -> Result:
        for name in keywords:
            check_name("setting", name, signature(function).parameters)
        return function(*arguments, **keywords)

    return checked
