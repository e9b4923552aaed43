"""The ways in which people name columns, sexes and age groups."""

import re

import numpy as np

TOTAL, UNKNOWN = "total", "unknown"  # as sexes
UNKNOWN_AGE, ALL_AGES = -1, -2

# For each of our columns, its names in order of preference, as `plain` leaves them.
COLUMNS = {
    "year": "year, yr, calendar year, time, time period, period, year code, year of death",
    "sex": "sex, gender",
    "age": "age, age group, agegroup, ages, age groups, age band, five year age groups, ten year age groups, "
    "single year ages",
    "width": "width",
    "cause": "cause, cause of death, causes, underlying cause of death, cause code, indicator name, icd, icd code, "
    "icd10, icd 10, icd10 code, icd 10 code, icd9, icd 9, icd8, icd 8, icd7, icd 7, icd chapter, icd sub chapter, "
    "icd 10 113 cause list",
    "deaths": "deaths, death, number of deaths, death count, ndths, number",
    "exposure": "exposure, exposures, person years, exposure to risk, population, pop",
    "country": "country, geo, country name",
}
SEXES = {
    **dict.fromkeys(["female", "females", "f", "women", "woman", "w", "2"], "female"),
    **dict.fromkeys(["male", "males", "m", "men", "man", "1"], "male"),
    **dict.fromkeys(["total", "both", "both sexes", "all", "persons", "t", "3"], TOTAL),
    **dict.fromkeys(["unknown", "unspecified", "not stated", "unk", "9"], UNKNOWN),
}
TOTAL_WORDS = re.compile(r"(grand )?total|all|all (causes?|ages|years)\b.*|all cause")


def plain(text: str) -> str:
    """Lower case, with single spaces in place of underscores and hyphens."""
    return " ".join(re.sub(r"[_-]", " ", text).casefold().split())


def age_group(label: str) -> tuple[float, float]:
    """The first age and the width, which is missing if the label gives none. Both are if it is no age."""
    if TOTAL_WORDS.fullmatch(plain(label).strip("[]")):
        return ALL_AGES, 1
    label = re.sub(r"[\s\[\]']+|years?|yrs?|old(?!er)|^aged?|from|^[ty]_?(?=\d|lt|ge)", "", label.casefold())
    label = re.sub(r"[‐-―−_]|to", "-", label).removeprefix("-")
    if label in ("unknown", "unk", "notstated", "ns", "missing", "unspecified"):
        return UNKNOWN_AGE, 1
    if found := re.fullmatch(r"([0-9]{1,3})([.,]0+)?", label):
        return int(found[1]), np.nan
    if found := re.fullmatch(r"([0-9]{1,3})-([0-9]{1,3})", label):
        return int(found[1]), int(found[2]) - int(found[1]) + 1
    if found := re.fullmatch(
        r"([0-9]{1,3})(?:\+|plus|(?:and|or|&)(?:over|older|above|more))|(?:>=|≥|ge)([0-9]{1,3})", label
    ):
        return int(found[1] or found[2]), np.inf
    if found := re.fullmatch(r"(?:<|under|lessthan|lt)([0-9]{1,2})", label):
        return 0, int(found[1])
    return (0, 1) if label == "neonatal" else (np.nan, np.nan)
