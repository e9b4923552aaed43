"""The `mortcause` command. A user's mistake exits with 2 and one message; a failed notebook with 1.

The library takes seconds to import, so each command imports only what it needs, and when it needs it.
"""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
import yaml
from rich.console import Console

import mortcause
from mortcause.core.errors import InputError, check_name, system_fault
from mortcause.report.copies import find_study, start_folder

if TYPE_CHECKING:
    from mortcause.report.kernels import Kernels
    from mortcause.report.plan import Plan

WHO_URL = "https://cdn.who.int/media/docs/default-source/world-health-data-platform/mortality-raw-data"
JOBS = min(os.cpu_count() or 1, 4)

app = typer.Typer(
    help="From deaths by cause to a thesis-style actuarial report.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
fetch = typer.Typer(help="Download public data, and write a study for them.", no_args_is_help=True)
app.add_typer(fetch, name="fetch")
console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(mortcause.__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def report(
    studies: Annotated[
        list[Path] | None, typer.Argument(help="Study files. By default ./study.yml, else the simulated study.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The report's folder, reports/NAME by default. Several studies go under it.")
    ] = None,
    only: Annotated[str | None, typer.Option(help="Run this chapter and those it needs.")] = None,
    data_dir: Annotated[Path | None, typer.Option(help="Where data files are, if not beside the study.")] = None,
    jobs: Annotated[int, typer.Option(min=1, help="Chapters, or studies, to run at once.")] = JOBS,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the studies on this Dask cluster.")
    ] = None,
    teaching: Annotated[bool, typer.Option("--teaching", help="Show the code, and the exercises.")] = False,
) -> None:
    """Run the notebooks and build the report as PDF and HTML, with its tables and figures."""
    paths, parent = studies or [find_study(Path())], out or Path("reports")
    edition = "-teaching" if teaching else ""
    folders = [out if out and len(paths) == 1 else parent / f"{path.stem}{edition}" for path in paths]
    if len(set(folders)) < len(folders):
        raise InputError("Two of the study files have the same name, and so the same report folder. Rename one.")
    if len(paths) == 1 and not scheduler:
        cores = min(jobs, JOBS)
        with _kernels(cores - 1) as kernels:
            from mortcause.report.plan import make_plan

            plan = make_plan(paths[0], data_dir, only)
            kernels.prepare(cores)  # the last one any sooner would take this process's core
            _build(plan, folders[0], teaching, jobs, kernels)
        return
    from mortcause.report import batch

    if len(paths) > 1:
        batch.check_index(parent)
    shared = data_dir or os.environ.get("MORTCAUSE_DATA")  # a worker has another directory and environment
    requests = [
        batch.Request(path.absolute(), folder.absolute(), only, Path(shared).absolute() if shared else None, teaching)
        for path, folder in zip(paths, folders, strict=True)
    ]
    outcomes = batch.build_all(requests, jobs, scheduler)
    for outcome in outcomes:
        console.print(outcome.message)
    if len(paths) > 1:
        console.print(f"Wrote {batch.write_index(parent, requests, outcomes)}")
    raise typer.Exit(max(outcome.code for outcome in outcomes))


def _print(content: bytes) -> None:
    while content:  # an unbuffered stream may take only a part
        content = content[sys.stdout.buffer.write(content) :]
    sys.stdout.buffer.flush()  # so that a failure is this command's to report


@contextmanager
def _kernels(count: int) -> Iterator["Kernels"]:
    """So many start at once, and import the library while this process does so too and then reads the data."""
    from mortcause.report.kernels import Kernels

    with console.status("Working"), Kernels() as kernels:
        kernels.prepare(count)
        import_module("mortcause.report.batch")
        gc.freeze()  # what the imports made lasts to the end, and searching it for garbage is slow
        yield kernels


def _build(plan: "Plan", folder: Path, teaching: bool, jobs: int, kernels: "Kernels") -> None:
    from mortcause.report import batch

    outcome = batch.build(plan, folder, teaching, jobs, console.print, kernels)
    console.print(outcome.message)
    if outcome.code:
        raise typer.Exit(outcome.code)


@app.command()
def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD_DIR", help="The earlier report's folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW_DIR", help="The later report's folder.")],
    out: Annotated[Path | None, typer.Option(help="The comparison's folder, NEW_DIR-vs-OLD by default.")] = None,
) -> None:
    """Explain why the figures moved between two reports: revised data, new data and changed assumptions."""
    folder = out or new.resolve().with_name(f"{new.resolve().name}-vs-{old.resolve().name}")
    if folder.resolve() == new.resolve():
        raise InputError(f"{folder} is the later report, and would be replaced. Choose another folder with --out.")
    with _kernels(1) as kernels:
        from mortcause.report.plan import comparison_plan

        _build(comparison_plan(old, new), folder, False, 1, kernels)
    _print((folder / "results/changes.csv").read_bytes())


@app.command()
def read(
    deaths: Annotated[list[Path], typer.Argument(help="Files of deaths, in any format that mortcause knows.")],
    exposure: Annotated[list[Path] | None, typer.Option(help="A file of exposures. May be repeated.")] = None,
    grouping: Annotated[
        str | None, typer.Option(help="A shipped grouping, such as six-causes, or a YAML file.")
    ] = None,
    country: Annotated[str | None, typer.Option(help="Its name or code, if the files hold several.")] = None,
    years: Annotated[tuple[int, int] | None, typer.Option(help="The first and last years to read.")] = None,
    suppressed: Annotated[str, typer.Option(help="refuse or impute.")] = "refuse",
    ill_defined: Annotated[str, typer.Option(help="keep, or share among the other causes.")] = "keep",
    encoding: Annotated[str | None, typer.Option(help="The code page of text that is not Unicode.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, where a file does not show it.")] = None,
    keys: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=YAML", help="Any other key of a study's data section. May be repeated."),
    ] = None,
) -> None:
    """Print deaths as tidy CSV, with notes on what the reader did on standard error."""
    from mortcause.inputs.deaths.reading import read_with
    from mortcause.inputs.tables.options import ReadOptions
    from mortcause.inputs.yamlfile import validated

    choices = {"suppressed": suppressed, "ill_defined": ill_defined, "encoding": encoding, "decimal": decimal}
    options = choices | {"country": country, "years": years} | dict(map(_data_key, keys or ()))
    data, _ = read_with(deaths, exposure or [], grouping, validated(options, ReadOptions))
    for note in data.notes:
        console.print(note)
    _print(data.to_frame().to_csv(index=False, float_format="%.12g", lineterminator="\n").encode())


def _data_key(text: str) -> tuple[str, Any]:
    from mortcause.inputs.tables.options import ReadOptions

    key, sign, value = text.partition("=")
    key = key.strip().removeprefix("data.")
    try:
        check_name("key for --set", key, ReadOptions.model_fields)
        if sign:
            return key, yaml.load(value, yaml.BaseLoader)  # as text, which the key's schema then types
    except (yaml.YAMLError, RecursionError):
        pass
    raise InputError(f"--set {text}: give a key, = and a value in YAML, such as --set 'columns={{year: Rok}}'.")


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write DIR/study.yml, ready to run, with the notebooks and the lectures, to edit."""
    study = start_folder(folder)
    console.print(f"Wrote {study} and the notebooks. Next: mortcause report {study}")


@app.command()
def upgrade(folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path()) -> None:
    """Bring DIR/notebooks/ from an earlier release to this one, with your edits. The old files are kept."""
    from mortcause.report.migration.upgrade import upgrade_folder

    for line in upgrade_folder(folder):
        console.print(line)


@fetch.command()
def who(
    country: Annotated[str, typer.Option(help="Its name, or WHO's code.")],
    out: Annotated[
        Path | None, typer.Option(help="The study's folder. By default it is named after the country.")
    ] = None,
    exposure: Annotated[Path | None, typer.Option(help="Exposures to use in place of WHO's populations.")] = None,
    reference: Annotated[
        list[str] | None, typer.Option(help="A country for the forecast to borrow from. Repeat it for each.")
    ] = None,
    cache: Annotated[Path | None, typer.Option(envvar="MORTCAUSE_CACHE", help="Where downloads are kept.")] = None,
    url: Annotated[str, typer.Option(envvar="MORTCAUSE_WHO_URL", help="Where WHO's archives are.")] = WHO_URL,
    wpp_url: Annotated[
        str | None,
        typer.Option(envvar="MORTCAUSE_WPP_URL", help="Where the UN's exposures are. With --url, by default there."),
    ] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Download again, for WHO's latest years.")] = False,
) -> None:
    """Download the WHO Mortality Database, which is for non-commercial use only, and write a study for one country."""
    from platformdirs import user_cache_path

    from mortcause.inputs.fetch import wpp
    from mortcause.inputs.fetch.downloads import Downloads
    from mortcause.inputs.fetch.who import fetch_who

    addresses = url, wpp_url or (wpp.ADDRESS if url == WHO_URL else url)
    servers = (Downloads(address, cache or user_cache_path("mortcause"), refresh, console) for address in addresses)
    try:
        study = fetch_who(country, reference or [], out, exposure, *servers)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written to ({error.strerror}). Use --out or --cache.") from None
    console.print(f"Wrote {study}. Next: mortcause report {study}")


def main() -> None:
    gc.set_threshold(50_000)  # as in the kernels
    # With JupyterLab installed, nbformat's validator would spend seconds on a grammar that notebooks never use.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    # xarray would import Dask for nothing. Once it has seen that Dask is installed, it must be allowed to.
    if "xarray" not in sys.modules and not any(word.startswith("--scheduler") for word in sys.argv):
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that kernels are stopped, as on Ctrl-C
    warnings.filterwarnings("ignore", "Proactor event loop")  # on Windows, where pyzmq then starts a thread for itself
    warnings.showwarning = lambda message, *_, **__: console.print(f"Warning: {message}")
    try:
        app()
    except InputError as error:
        console.print(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        console.print(f"Error: {system_fault(error)}")
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries what is left at its exit
        sys.exit(2)
    finally:
        gc.freeze()  # or Python would search all that is left for garbage as it exits
