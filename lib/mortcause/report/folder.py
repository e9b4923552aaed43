"""A report folder: built aside, moved in only when whole, and never at the cost of the user's own files."""

import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mortcause.core.errors import NO_ROOM, InputError
from mortcause.study.schema import FORMAT
from mortcause.study.store import hashes, listed, read_json, write_json

FAILED = "failed"  # holds the notebooks and results of the last run, if it failed


class ReportFolder:
    """mortcause owns the files that the manifest lists, and those in its ledger: a failed or cut-off run's."""

    def __init__(self, path: Path) -> None:
        self.path, self.private = path, path / ".mortcause"
        self.work, self.ledger = self.private / "work", self.private / "ledger.json"
        self.cache, self.receipt = self.private / "cache", self.private / "published.json"

    def is_current(self, fingerprint: str | None) -> bool:
        """Whether the report here came from just these inputs, and is as it was written."""
        try:
            receipt = read_json(self.receipt)
            same = fingerprint is not None and receipt["fingerprint"] == fingerprint and not self.ledger.exists()
            return same and hashes(self.path, receipt["files"]) == receipt["files"]
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def check(self, names: Iterable[str]) -> None:
        """Refuse to write over a file that mortcause did not write."""
        owned = self._owned()
        for name in names:
            target = self.path / name
            in_the_way = [parent for parent in target.parents if parent.exists() and not parent.is_dir()]
            if target.is_dir() or ((target.exists() or target.is_symlink()) and name not in owned):
                in_the_way.append(target)
            if in_the_way:
                raise InputError(
                    f"{in_the_way[0]}: mortcause did not write this, and will not write over it. "
                    "Move it, or choose another folder with --out."
                )

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        """An empty folder to build in, held by this run alone."""
        try:
            self.private.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.private / "lock").acquire(blocking=False)
        except Timeout:
            raise InputError(f"{self.path}: another run is writing here. Wait for it, or use --out.") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written to ({error.strerror}). Use --out.") from None
        with lock:
            shutil.rmtree(self.work, ignore_errors=True)
            self.work.mkdir()
            try:
                yield self.work
            finally:
                shutil.rmtree(self.work, ignore_errors=True)

    def publish(self, fingerprint: str | None = None) -> None:
        """Put the workspace in the place of the previous report."""
        files = hashes(self.work, listed(self.work))
        self._replace(self._owned(), "")
        write_json(self.receipt, {"fingerprint": fingerprint, "files": files})
        self.ledger.unlink()

    def keep_failure(self) -> Path:
        """Keep the workspace beside the previous report, so that the failed notebook can be rerun there."""
        name, owned = FAILED, self._owned()
        while any(f"{name}/{file}" not in owned for file in listed(self.path / name)) or (self.path / name).is_file():
            name += "_"
        self._replace({file for file in owned if file.startswith(f"{name}/")}, f"{name}/")
        return self.path / name

    def _owned(self) -> set[str]:
        owned: set[str] = set()
        for record in (self.path / "manifest.json", self.ledger):
            try:
                facts = read_json(record)
                version, files = int(facts["format_version"]), set(map(str, facts["files"]))
            except (OSError, ValueError, KeyError, TypeError):
                continue
            if facts.get("generator") != "mortcause":
                continue
            if version > FORMAT:
                raise InputError(f"{record}: written by a later mortcause. Upgrade, or choose another folder.")
            owned |= files
        return {name for name in owned if not Path(name).is_absolute() and ".." not in Path(name).parts}

    def _replace(self, old: set[str], prefix: str) -> None:
        new = {prefix + name: self.work / name for name in listed(self.work)}
        self.check(new)
        aside = self.private / "previous"
        shutil.rmtree(aside, ignore_errors=True)
        moves = [(self.path / name, aside / name) for name in sorted(old) if (self.path / name).is_file()]
        moves += [(source, self.path / name) for name, source in new.items()]
        with _uninterrupted():
            files = sorted(self._owned() | set(new))
            write_json(self.ledger, {"generator": "mortcause", "format_version": FORMAT, "files": files})
            _move_all_or_none(moves)
            shutil.rmtree(aside, ignore_errors=True)
            for folder in sorted({parent for name in old for parent in Path(name).parents[:-1]}, reverse=True):
                with suppress(OSError):
                    (self.path / folder).rmdir()  # succeeds only if it is empty


def raise_if_no_room(message: str) -> None:
    """A kernel, pandoc or Typst tells of a full disk in words. It is no fault of the notebook or of the text."""
    for number in NO_ROOM:
        if os.strerror(number) in message:
            raise OSError(number, os.strerror(number))


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    for count, (source, target) in enumerate(moves):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
        except OSError as error:
            for origin, place in reversed(moves[:count]):
                place.replace(origin)
            raise_if_no_room(str(error))
            raise InputError(
                f"{source}: cannot be moved to {target} ({error.strerror}). Close any program that has it open."
            ) from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and termination for the moment that the files change places."""
    in_main = threading.current_thread() is threading.main_thread()
    handlers = {s: signal.signal(s, signal.SIG_IGN) for s in (signal.SIGINT, signal.SIGTERM) if in_main}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
