"""Puts a report in a folder without harming anything that we did not write there."""

import hashlib
import json
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jssp_mpi.errors import InputError

PAGE = "index.html"
# Lists each file that a report wrote, with the hashes of the contents that it gave it.
_LEDGER = ".jssp-mpi-report.json"
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def file_name(name: str) -> str:
    """Return a name that is safe in file systems, URLs and LaTeX, and differs for each `name`."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", name) and not _RESERVED_ON_WINDOWS.fullmatch(name):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return "-".join([*re.findall(r"[a-z0-9]+", letters[:40]), digest])


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield an empty folder, and move its files to `folder` unless a user's file is in the way.

    An earlier report's files are replaced or removed only if nobody has changed them.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ledger = _read_ledger(folder)
        _check_free(folder, PAGE, ledger)
        with tempfile.TemporaryDirectory(prefix=".report-", dir=folder) as stage:
            yield Path(stage)
            _publish(Path(stage), folder, ledger)
    except OSError as error:
        raise InputError(f"cannot write the report: {error.strerror or error}", folder) from None


def _publish(stage: Path, folder: Path, old: dict[str, list[str]]) -> None:
    files = (path for path in stage.rglob("*") if path.is_file())
    new = {path.relative_to(stage).as_posix(): [_digest(path)] for path in files}
    for name, digests in new.items():
        _check_free(folder, name, {name: old.get(name, []) + digests})
    # List the old and the new files, so that a report that is killed here can still be replaced.
    _write_ledger(stage, folder, {n: old.get(n, []) + new.get(n, []) for n in old | new})
    for name in sorted(new, key=lambda name: name == PAGE):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(folder / name)
    for name in old.keys() - new.keys():
        if _is_ours(folder, name, old):
            (folder / name).unlink()
    _write_ledger(stage, folder, new)


def _check_free(folder: Path, name: str, ledger: dict[str, list[str]]) -> None:
    path = folder / name
    blockers = [
        folder / parent
        for parent in Path(name).parents
        if (folder / parent).exists() and not (folder / parent).is_dir()
    ]
    if (path.exists() or path.is_symlink()) and not _is_ours(folder, name, ledger):
        blockers.append(path)
    if blockers:
        raise InputError(
            "the report would overwrite this file, which is not a report's or has been edited; "
            "move it, or choose another folder",
            blockers[0],
        )


def _is_ours(folder: Path, name: str, ledger: dict[str, list[str]]) -> bool:
    path = folder / name
    inside = not Path(name).is_absolute() and ".." not in Path(name).parts
    if not inside or path.is_symlink() or not path.is_file():
        return False
    return _digest(path) in ledger.get(name, ())


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _read_ledger(folder: Path) -> dict[str, list[str]]:
    try:
        ledger = json.loads((folder / _LEDGER).read_bytes())
        return {name: list(digests) for name, digests in ledger.items()}
    except (FileNotFoundError, ValueError, AttributeError, TypeError):
        return {}


def _write_ledger(stage: Path, folder: Path, ledger: dict[str, list[str]]) -> None:
    (stage / _LEDGER).write_text(json.dumps(ledger, indent=0, sort_keys=True), encoding="utf-8")
    (stage / _LEDGER).replace(folder / _LEDGER)
