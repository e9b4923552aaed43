"""Downloading the WHO Mortality Database once, and writing a study for one of its countries.

A download is checked before it is cached, which WHO's unpublished hashes would not allow a general tool to do.
"""

import re
import tempfile
import time
import zipfile
import zlib
from collections.abc import Callable
from itertools import count
from pathlib import Path

import numpy as np
import requests
import yaml
from rich.console import Console
from rich.progress import DownloadColumn, Progress, TransferSpeedColumn

from mortcause.core.errors import InputError, spans
from mortcause.data.countries import choose
from mortcause.data.files import country_lines, members
from mortcause.data.limits import within
from mortcause.data.reading import read
from mortcause.data.sources import who_names

ATTEMPTS, PAUSE, TIMEOUT = 4, 1.0, 60.0  # the pause, in seconds, doubles after each attempt
KNOWN_PARTS, MOST_PARTS = 6, 30  # of the ICD-10 file. Later ones are sought, as WHO adds them with the years
PLACEHOLDER = "Exposures_1x1.txt"


class Downloads:
    """WHO's archives at `address`, kept in `cache`. One that the server lacks is remembered as absent."""

    def __init__(self, address: str, cache: Path, refresh: bool, console: Console) -> None:
        self.address, self.cache, self.refresh, self.console = address.rstrip("/"), cache, refresh, console

    def get(self, name: str, *, needed: bool = False) -> Path | None:
        path, absent = self.cache / f"{name}.zip", self.cache / f"{name}.absent"
        if not self.refresh and (path.exists() or (absent.exists() and not needed)):
            return path if path.exists() else None
        url = f"{self.address}/{name}.zip"
        for attempt in range(1, ATTEMPTS + 1):
            try:
                found = self._download(url, path)
                break
            except (requests.RequestException, zipfile.BadZipFile, zlib.error, EOFError) as error:
                problem = type(error).__name__ if isinstance(error, requests.ConnectionError) else str(error)
                if attempt == ATTEMPTS:
                    raise InputError(
                        f"{url}: the download failed {ATTEMPTS} times ({problem}), and nothing of it was kept. Check "
                        f"the connection and try again, or download the file with a browser into {self.cache}."
                    ) from None
                self.console.print(f"{name}.zip: {problem}. Trying again.")
                time.sleep(PAUSE * 2 ** (attempt - 1))
        if not found and needed:
            raise InputError(f"{url}: the server has no such file. If WHO has moved it, give the address with --url.")
        if not found:
            absent.touch()
        return path if found else None

    def _download(self, url: str, path: Path) -> bool:
        with requests.get(url, stream=True, timeout=TIMEOUT) as response:
            if response.status_code == requests.codes.not_found:
                return False
            response.raise_for_status()
            columns = (*Progress.get_default_columns(), DownloadColumn(), TransferSpeedColumn())
            with tempfile.TemporaryDirectory(dir=self.cache) as folder, Progress(*columns, console=self.console) as bar:
                task = bar.add_task(path.name, total=int(response.headers.get("Content-Length", 0)) or None)
                partial = Path(folder) / path.name
                with partial.open("wb") as file:
                    for block in response.iter_content(1 << 16):
                        bar.advance(task, file.write(block))
                        within("bytes", file.tell(), url, "Check the address.")
                _verify(partial)
                partial.replace(path)
        return True


def _verify(path: Path) -> None:
    """Every member unzips with the right checksum, and starts as one of WHO's tables does."""
    if not zipfile.is_zipfile(path):
        page = path.read_bytes()[:200].lstrip().startswith(b"<")
        raise zipfile.BadZipFile("the server sent a web page in place of data" if page else "the file is cut off")
    starts = []
    for _, opener in members(path):
        with opener() as file:
            starts.append(file.read(20))
            while file.read(1 << 24):
                pass
    if not any(b"country" in start.lower() for start in starts):
        raise zipfile.BadZipFile("the archive holds no WHO table")


def fetch_who(country: str, folder: Path | None, exposure: Path | None, downloads: Downloads) -> Path:
    """Write the country's rows and a study that reads them, and return the study file."""
    say = downloads.console.print
    downloads.cache.mkdir(parents=True, exist_ok=True)
    codes = downloads.get("mort_country_codes", needed=True)
    assert codes is not None
    names = who_names(codes)
    code = choose(country, names, "WHO's list of countries")
    folder = folder or Path(re.sub(r"\W+", "-", names[code].lower()).strip("-"))
    study = folder / "study.yml"
    if study.exists():
        raise InputError(f"{study}: already exists, and nothing was written. Choose another folder with --out.")

    archives = [downloads.get(name) or name for name in ("morticd07", "morticd08", "morticd09")]
    for part in count(1):
        name = f"morticd10_part{part}"
        archive = downloads.get(name)
        if part > MOST_PARTS or (archive is None and part > KNOWN_PARTS):
            break
        archives.append(archive or name)
    if absent := [name for name in archives if isinstance(name, str)]:
        say(f"The server does not have {', '.join(absent)}, so their years are missing. --refresh asks again.")
    texts = {"deaths.csv": _extract([path for path in archives if isinstance(path, Path)], code)}
    if not texts["deaths.csv"]:
        raise InputError(f"WHO's files hold no deaths for {names[code]}. Choose another country.")
    population = None if exposure else downloads.get("mort_pop")
    if population and (rows := _extract([population], code)):
        texts["population.csv"] = rows
    if taken := [name for name in texts if (folder / name).exists() and (folder / name).read_bytes() != texts[name]]:
        raise InputError(
            f"{folder / taken[0]}: already exists, and nothing was written. Choose another folder with --out."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_bytes(text)

    own = folder / "population.csv" if "population.csv" in texts else None
    years, usable = _years(folder / "deaths.csv", exposure, own, say)
    data = {
        "deaths": "deaths.csv",
        "exposure": str(exposure.resolve()) if exposure else "population.csv" if usable else PLACEHOLDER,
    }
    settings = {"years": list(years), "grouping": "six-causes", "source": "WHO Mortality Database"}
    keys = {"title": f"{names[code]}, {years[0]}-{years[1]}", "data": data | settings}
    study.write_text(
        yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, default_flow_style=None), encoding="utf-8"
    )
    if not usable:
        say(f"Download the country's Exposures_1x1.txt from the Human Mortality Database to {folder / PLACEHOLDER}.")
    return study


def _extract(archives: list[Path], code: str) -> bytes:
    header, parts = b"", []
    for archive in archives:
        for place, opener in members(archive):
            with opener() as file:
                own = file.readline().strip().removeprefix(b"\xef\xbb\xbf")
                rows = country_lines(file, code)[1] if own.startswith(b"Country,") else b""
            if rows and header not in (b"", own):
                raise InputError(f"{place}: its columns differ from the other files'. Name the archives in a study.")
            if rows:
                header = own
                parts.append(rows.replace(b"\r", b""))
    return b"\n".join([header, *parts, b""]) if parts else b""


def _years(
    deaths: Path, exposure: Path | None, population: Path | None, say: Callable[[str], None]
) -> tuple[tuple[int, int], bool]:
    """The longest run of years with deaths and exposures, the latest of equals, and whether there are exposures."""
    years = exposed = read(deaths, grouping="six-causes").years
    try:
        data = read(deaths, exposure or population, "six-causes")
        exposed = data.years[data.exposure.notnull().all(["sex", "age"]).values]
    except InputError as error:
        if exposure:
            raise
        say(str(error))
        exposed = years[:0]
    if lacking := spans(np.setdiff1d(years, exposed)):
        whose = f"{exposure} has no exposures" if exposure else "WHO has no population"
        say(f"{whose} for {lacking}. Exposures from the Human Mortality Database can be given with --exposure.")
    chosen = exposed if exposed.size else years
    run = max(np.split(chosen, np.flatnonzero(np.diff(chosen) > 1) + 1)[::-1], key=len)
    if len(run) < len(chosen):
        say(f"Of the years {spans(chosen)}, the study takes the longest unbroken run. See data.missing_years for more.")
    return (int(run[0]), int(run[-1])), bool(exposed.size)
