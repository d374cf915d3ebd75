"""Writes an output folder completely or not at all, and never deletes a file that someone else wrote.

Each folder lists the files written into it in a hidden manifest. New content is staged beside the folder, the other
files are linked into it, and the two folders swap places in one step.
"""

import ctypes
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dhn_pyomo.core.errors import InputError

MANIFEST = ".dhn-solve-files"
_STAGING = ".dhn-solve-staging-"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_FIX = "Choose a new or empty folder with --out."


def folder_name(text: str) -> str:
    """A name from a user's file as one harmless path component."""
    return re.sub(r"[^\w.=+-]+", "_", text).lstrip(".=+-")[:100].rstrip(".") or "unnamed"


def check_writable(directory: str | Path) -> None:
    """Raises InputError unless this is a new folder, an empty one, or one that was written here before."""
    folder = Path(directory).resolve()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. {_FIX}")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: no permission to write here. {_FIX}")
    if nearest == folder and not (folder / MANIFEST).is_file():
        others = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
        if others:
            raise InputError(f"{folder} holds files that dhn-solve did not write, such as {others[0]}. {_FIX}")


@contextmanager
def replacing(directory: str | Path, keep_earlier: bool = False) -> Iterator[Path]:
    """Yields an empty folder whose files, if the block ends well, replace those written to `directory` before.

    With `keep_earlier`, earlier files stay unless a new one has the same name.
    """
    check_writable(directory)
    folder = Path(directory).resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    movable = not folder.exists() or _can_move(folder)
    staging = (folder.parent if movable else folder) / f"{_STAGING}{uuid.uuid4().hex[:12]}"
    staging.mkdir()
    try:
        yield staging
        new, earlier, present = _files(staging), _manifest(folder), _files(folder)
        _refuse_clashes(folder, new, present - earlier)
        kept = (present & earlier) - new if keep_earlier else set()
        (staging / MANIFEST).write_text("\n".join(sorted(new | kept)), encoding="utf-8")
        _flush(staging, new | {MANIFEST})
        if not folder.exists():
            staging.rename(folder)
        elif movable:
            _link_into(staging, folder, leave_out=(earlier - kept) | {MANIFEST})
            _swap(staging, folder)
        else:
            _move_files(staging, folder, new, stale=(present & earlier) - kept)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _can_move(folder: Path) -> bool:
    """Whether the folder can be swapped. The working directory and a mount point cannot."""
    in_use = Path.cwd().is_relative_to(folder) or os.path.ismount(folder)
    return not in_use and os.access(folder.parent, os.W_OK)


def _files(folder: Path) -> set[str]:
    """Everything but plain folders and the manifest, by relative path."""
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    names = {path.relative_to(folder).as_posix() for path in paths}
    return {name for name in names if name != MANIFEST and not name.startswith(_STAGING)}


def _manifest(folder: Path) -> set[str]:
    path = folder / MANIFEST
    return set(path.read_text(encoding="utf-8").splitlines()) if path.is_file() else set()


def _refuse_clashes(folder: Path, new: set[str], others: set[str]) -> None:
    needed = new | {parent.as_posix() for name in new for parent in Path(name).parents}
    clashes = sorted((needed & others) | {name for name in new if (folder / name).is_dir()})
    if clashes:
        raise InputError(f"{folder / clashes[0]} is in the way, and dhn-solve did not write it. Move it. {_FIX}")


def _flush(folder: Path, names: set[str]) -> None:
    """Writes the files to disk, because some file systems report a full disk only then."""
    for name in names:
        with (folder / name).open("r+b") as file:
            os.fsync(file.fileno())


def _link_into(staging: Path, folder: Path, leave_out: set[str]) -> None:
    def link(source: str, target: str) -> None:
        try:
            os.link(source, target)
        except OSError:
            shutil.copy2(source, target)

    def left_out(parent: str, names: list[str]) -> list[str]:
        return [name for name in names if Path(parent, name).relative_to(folder).as_posix() in leave_out]

    shutil.copytree(folder, staging, symlinks=True, ignore=left_out, copy_function=link, dirs_exist_ok=True)
    for parent in {Path(name).parent for name in leave_out if (folder / name).is_file()} - {Path()}:
        if (staging / parent).resolve().is_relative_to(staging):
            with suppress(OSError):
                (staging / parent).rmdir()


def _swap(staging: Path, folder: Path) -> None:
    """Exchanges the two folders: in one step on Linux, else in three, between which both stay whole."""
    renameat2 = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if renameat2 and renameat2(_AT_FDCWD, bytes(staging), _AT_FDCWD, bytes(folder), _RENAME_EXCHANGE) == 0:
        return
    earlier = folder.rename(folder.with_name(f"{folder.name}.earlier-{uuid.uuid4().hex[:8]}"))
    try:
        staging.rename(folder)
    except BaseException:
        earlier.rename(folder)
        raise
    earlier.rename(staging)


def _move_files(staging: Path, folder: Path, new: set[str], stale: set[str]) -> None:
    """Removes the summary first and moves the new one last, so that a half-moved folder is never read as a result."""
    (staging / "all").write_text("\n".join(sorted(_manifest(folder) | new)), encoding="utf-8")
    (staging / "all").replace(folder / MANIFEST)
    for name in sorted(stale, key=lambda name: name != "summary.json"):
        (folder / name).unlink()
    for name in [*sorted(new, key=lambda name: name == "summary.json"), MANIFEST]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).replace(folder / name)
