"""Outputs that appear whole or not at all and replace only their own kind, and users' text that stays text."""

import contextlib
import difflib
import errno
import fnmatch
import functools
import itertools
import json
import os
import platform
import re
import shutil
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import InputError
from .ledger import LEDGER, SET_ASIDE, Entry, Ledger, Standing, append

_DRAFT_PREFIX = f".partial-{zlib.crc32(platform.node().encode()):08x}-"  # then the writer's process id
_HARMLESS_SIGNED_NAME = re.compile(r"[+-][^\W\d][\w -]*")  # -aVR: no call, operator chain or link


def csv_text(text: str) -> str:
    """`text` with an apostrophe in front if a spreadsheet would run it as a formula. CSV quoting is the writer's."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula and not _HARMLESS_SIGNED_NAME.fullmatch(text) else text


def printable(text: object) -> str:
    """`text` on one line, with whatever a terminal would obey written as an escape."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode("ascii") for c in str(text))


def say(message: str) -> None:
    """Print a message to stderr. Line breaks are kept, and other control characters are escaped."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def warn(subject: object, warning: str) -> None:
    """Print a warning about a file or port to stderr."""
    say(printable(f"ischemon: warning: {subject}: {warning}"))


def explain(error: BaseException) -> str:
    """What went wrong, without Python's notation."""
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The words "; did you mean X?" for the nearest choice, or nothing if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f"; did you mean {by_lower_case[near[0]]!r}?" if near else ""


def json_text(value: object) -> str:
    """Strict JSON in ASCII, which is safe on any terminal. NaN is refused: write None."""
    return json.dumps(value, indent=2, allow_nan=False) + "\n"


def write_text(path: str | os.PathLike[str], text: str, kind: str = "") -> None:
    """Write UTF-8 with LF line ends, as `atomic_file` does."""
    with atomic_file(path, kind) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


@contextlib.contextmanager
def atomic_file(path: str | os.PathLike[str], kind: str = "") -> Iterator[Path]:
    """Yield a path with the same suffix to write to. It becomes `path` if the block ends without an error.

    It replaces only an earlier output of the same `kind`: see `ledger`.
    """
    real = Path(path).resolve()
    is_inner = not kind and any(part.startswith(_DRAFT_PREFIX) for part in real.parts)  # the outer output lists it
    ledger = Ledger(real.parent) if real.is_file() and not is_inner else None
    standing = _standing(ledger, real.name, kind) if ledger else "free"
    with replacing(path) as draft:
        yield draft
        if standing == "unproven":
            shutil.copy2(real, _place_aside(real, real.parent))
            _tell_of_set_aside(real.parent)
        if ledger:
            ledger.add([Entry.of(draft, kind, real.name)])
        elif not is_inner and draft != Path(path):
            append(real.parent, [Entry.of(draft, kind, real.name)])


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """As `atomic_file`, with no ledger: for a file that the caller knows to be its own, and no other may replace."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target}: is a folder, and a file name is needed")
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        yield target
        return
    real = target.resolve()
    with _draft(target, real.parent, real.suffix) as draft:
        yield draft
        _sync(draft)
        try:
            draft.replace(real)
        except PermissionError as error:
            raise _locked(target, error) from None


@contextlib.contextmanager
def atomic_folder(path: str | os.PathLike[str], stale: Iterable[str] = (), kind: str = "") -> Iterator[Path]:
    """Yield an empty folder to fill. Its files come to `path`, all or none, if the block ends without an error.

    Files of an earlier output of the same `kind` go if the new one has their name or they match a glob in `stale`.
    Nothing else does: see `ledger`.
    """
    target = Path(path)
    if target.exists() and not target.is_dir():
        raise InputError(f"{target}: is a file, and a folder is needed")
    real = target.resolve()
    pinned = real.exists() and (
        os.path.ismount(real) or Path.cwd().is_relative_to(real) or not os.access(real.parent, os.W_OK)
    )
    with _draft(target, real if pinned else real.parent) as draft:
        draft.mkdir()
        yield draft
        _seal(draft, kind)
        if not real.exists():
            draft.rename(real)
            return
        arrivals = list(_arrivals(draft, real))
        leaving = _leaving(arrivals, real, stale, kind)
        # An exchange drops all of the earlier folder, so it must hold nothing but files that were to go.
        is_all = all(leaving.get(entry) == "free" for entry in real.iterdir() if entry.name != LEDGER)
        if pinned or not is_all or not _exchange(draft, real):
            with _draft(target, draft.parent) as retired:
                _merge(arrivals, leaving, real, retired)


def check_replaceable(folder: str | os.PathLike[str], names: Iterable[str], kind: str = "") -> None:
    """Refuse now, before long work, what writing these files would refuse."""
    ledger = Ledger(Path(folder))
    for name in names:
        _standing(ledger, name, kind)


def _standing(ledger: Ledger, name: str, kind: str) -> Standing:
    """That of a file which is to be replaced, if it may be."""
    standing = ledger.standing(name, kind)
    if standing in ("changed", "foreign"):
        why = "has been changed since it was written" if standing == "changed" else "was not written by this command"
        raise InputError(
            f"{ledger.folder / name}: {why}, and is never written over; move or delete it, or write elsewhere"
        )
    return standing


def _seal(draft: Path, kind: str) -> None:
    """List every file in its folder's ledger. One that an inner output has listed keeps its kind."""
    for folder, _, names in os.walk(draft):
        ledger = Ledger(Path(folder))
        files = [Path(folder, name) for name in sorted(names) if name != LEDGER]
        for file in files:
            _sync(file)
        ledger.add(Entry.of(file, kind) for file in files if file.name not in ledger.entries)


def _leaving(arrivals: list[tuple[Path, Path]], target: Path, stale: Iterable[str], kind: str) -> dict[Path, Standing]:
    """The files of `target` that make way."""
    ledger = functools.cache(Ledger)
    leaving: dict[Path, Standing] = {}
    for entry, place in arrivals:
        if os.path.lexists(place):
            listed = ledger(entry.parent).entries.get(entry.name)
            leaving[place] = _standing(ledger(place.parent), place.name, listed[-1].kind if listed else kind)
    left = [entry.name for entry in target.iterdir() if entry not in leaving]
    for name in {name for pattern in stale for name in fnmatch.filter(left, pattern)}:
        standing = ledger(target).standing(name, kind)
        if standing == "unproven" or (standing == "free" and name in ledger(target).entries):
            leaving[target / name] = standing
    return leaving


def _place_aside(file: Path, target: Path) -> Path:
    place = target / SET_ASIDE / file.relative_to(target)
    place.parent.mkdir(parents=True, exist_ok=True)
    numbered = (place.with_stem(f"{place.stem}-{n}") for n in itertools.count(2))
    return next(free for free in itertools.chain([place], numbered) if not os.path.lexists(free))


@functools.cache  # once for each folder
def _tell_of_set_aside(target: Path) -> None:
    warn(target / SET_ASIDE, "holds the earlier output, which had no checksums; delete it unless you had edited that")


@contextlib.contextmanager
def _draft(target: Path, folder: Path, suffix: str = "") -> Iterator[Path]:
    """A hidden, unused name in `folder`, cleared afterwards. Failures to write are reported under `target`."""
    draft = folder / f"{_DRAFT_PREFIX}{os.getpid()}-{os.urandom(4).hex()}{suffix}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{target}: cannot be written, as a file stands where a folder is needed") from None
    try:
        sweep_drafts(folder)
        yield draft
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or draft.name in str(error.filename):
            raise OSError(error.errno, error.strerror, str(target)) from None
        raise
    finally:
        _remove(draft)


def sweep_drafts(folder: Path, ended: Iterable[int | None] = ()) -> None:
    """Remove the drafts of processes that were killed on this computer. `ended` are the ids of some that were."""
    for process_id in ended:
        for draft in folder.glob(f"{_DRAFT_PREFIX}{process_id}-*"):
            _remove(draft)
    if os.name != "posix":  # elsewhere signal 0 is not a mere question
        return
    for draft in folder.glob(f"{_DRAFT_PREFIX}*"):
        try:
            os.kill(int(draft.name.removeprefix(_DRAFT_PREFIX).partition("-")[0]), 0)
        except ProcessLookupError:
            _remove(draft)
        except (PermissionError, ValueError, OverflowError):
            continue


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform != "linux":
        return False
    import ctypes

    at_cwd, rename_exchange = -100, 2
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    return rename is not None and rename(at_cwd, bytes(first), at_cwd, bytes(second), rename_exchange) == 0


def _merge(arrivals: list[tuple[Path, Path]], leaving: dict[Path, Standing], target: Path, retired: Path) -> None:
    """Make all of these moves, or else none: Windows cannot move a file that a program has open."""
    moves = [
        (place, _place_aside(place, target) if standing == "unproven" else retired / str(i))
        for i, (place, standing) in enumerate(leaving.items())
    ]
    retired.mkdir()
    with contextlib.ExitStack() as undo:
        for old, new in (*moves, *arrivals):
            try:
                old.replace(new)
            except PermissionError as error:
                raise _locked(old if old in leaving else new, error) from None
            undo.callback(new.rename, old)
        for source, folder in {(entry.parent, place.parent) for entry, place in arrivals}:
            Ledger(folder).add(itertools.chain(*Ledger(source).entries.values()))
        undo.pop_all()
    if "unproven" in leaving.values():
        _tell_of_set_aside(target)


def _arrivals(source: Path, target: Path) -> Iterator[tuple[Path, Path]]:
    for entry in sorted(source.iterdir()):
        place = target / entry.name
        if entry.is_dir() and place.is_dir():
            yield from _arrivals(entry, place)
        elif place.is_dir() and not place.is_symlink():
            raise InputError(f"{place}: is a folder, and a file of that name is to be written")
        elif entry.name != LEDGER:
            yield entry, place


def _locked(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be replaced ({error.strerror}), so nothing was changed; if a program has it open, close it"
    )


def _sync(file: Path) -> None:
    """Some file systems report a full disk only now."""
    with file.open("rb+") as opened:
        os.fsync(opened.fileno())


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
