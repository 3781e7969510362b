"""Builds a user's integer version: from Cython to plain C, and from C to a library that checks itself."""

import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from .. import core
from .errors import TargetError
from .library import lifted_text
from .toolchain import cache_folder

HEADERS = ("ischemon.h", "ischemon_algorithm.h")
_DECLARATIONS = ("interface.pxd", "kernel.pxd")
_LINES_SHOWN = 12


class Built(NamedTuple):
    """`code` is the C for a device. `sites` and `sizes` are as in `checked.Checked`."""

    library: Path
    code: str
    sites: list[Any]
    sizes: dict[str, str]


def host_compiler() -> list[str]:
    """CC, or the first that is found of cc, gcc, clang and zig."""
    if command := shlex.split(os.environ.get("CC", ""), posix=os.name == "posix"):
        if not shutil.which(command[0]):
            raise TargetError(f"there is no C compiler {command[0]}, which the variable CC names")
        return command
    if found := next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None):
        return [found]
    if find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise TargetError("there is no C compiler: install GCC or Clang, or run pip install ziglang")


def build(source: Path, text: str, headers: dict[str, str]) -> Built:
    """`text` is what the .pyx or .c file `source` holds, and `headers` are the user's own. Builds are kept."""
    here = Path(__file__).parent
    tools = [here / "kernel.py", here / "checked.py", here / "firmware" / "checks.h", *sorted(here.glob("lifter/*.py"))]
    facts = [source.name, text, headers, sys.platform, *map(lifted_text, HEADERS), *map(Path.read_bytes, tools)]
    kept = cache_folder() / f"kernel-{hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]}"
    try:
        return _recalled(kept)
    except (OSError, ValueError):
        shutil.rmtree(kept, ignore_errors=True)
    try:
        kept.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=kept.parent))
    except OSError as error:
        raise TargetError(
            f"{source}: cannot be built in {kept.parent} ({error.strerror}): set ISCHEMON_CACHE"
        ) from None
    try:
        _make(source, text, headers, draft)
        if not kept.exists():  # or another process was first
            draft.rename(kept)
    except TargetError as error:
        said = re.sub(r"(?:\./)?\bown\.(?:pyx|c)\b", lambda _: str(source), str(error))
        raise TargetError(said if str(source) in said else f"{source}: {said}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return _recalled(kept)


def _recalled(folder: Path) -> Built:
    digest, *rest = json.loads((folder / "built.json").read_bytes())
    if hashlib.sha256((folder / "checked.library").read_bytes()).hexdigest() != digest:
        raise ValueError("the library is damaged")
    return Built(folder / "checked.library", *rest)


def _make(source: Path, text: str, headers: dict[str, str], draft: Path) -> None:
    from . import checked

    compiler = host_compiler()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        code, numbered = _lifted(text, folder / "cython") if source.suffix == ".pyx" else (text, text)
        standard = {f"include/{name}": f"#pragma once\n{body}" for name, body in checked.HEADERS.items()}
        _write(folder, {name: lifted_text(name) for name in HEADERS} | headers | standard | {"own.c": numbered})
        flags = ["-std=c99", "-nostdinc", "-Iinclude", "-D__attribute__(x)=", "own.c"]
        _run([*compiler, *flags, "-Werror=implicit-function-declaration", "-c", "-o", "own.o"], folder)
        made = checked.checked(_run([*compiler, *flags, "-E"], folder).replace("#pragma once", ""))
        _write(folder, {"checked.c": made.code})
        flags = ["-std=gnu99", "-w", "-O1", "-fwrapv", "-fno-strict-aliasing", "-fno-sanitize=all", "-fPIC", "-shared"]
        _run([*compiler, *flags, "checked.c", "-o", "checked.so"], folder)
        library = Path(shutil.copy(folder / "checked.so", draft / "checked.library"))
    digest = hashlib.sha256(library.read_bytes()).hexdigest()
    _write(draft, {"built.json": json.dumps([digest, code, made.sites, made.sizes])})


def _lifted(text: str, folder: Path) -> tuple[str, str]:
    """The C for a device, and the same with the source's line numbers."""
    from .lifter import DIRECTIVES, LiftError
    from .lifter.kernels import lift_own, refuse_unfit

    files = {f"ischemon/core/{name}": (Path(core.__file__).parent / name).read_text("utf-8") for name in _DECLARATIONS}
    _write(folder, files | {"own.pyx": text, "ischemon/__init__.py": "", "ischemon/core/__init__.py": ""})
    directives = ",".join(f"{name}={value}" for name, value in DIRECTIVES.items())
    try:
        refuse_unfit(folder / "own.pyx")
        translate = "import sys; from Cython.Compiler.Main import setuptools_main; sys.exit(setuptools_main())"
        _run([sys.executable, "-P", "-c", translate, "--fast-fail", "-I.", "-X", directives, "own.pyx"], folder)
        return lift_own(folder, numbered=False), lift_own(folder, numbered=True)
    except LiftError as error:
        raise TargetError(str(error)) from None


def _write(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def _run(command: list[str], folder: Path) -> str:
    """Of a tool's complaint, the lines from the first that names a place in the user's file."""
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        lines = (done.stderr or done.stdout).strip().splitlines() or [f"{command[0]} failed, and said nothing"]
        errors = [at for at, line in enumerate(lines) if re.match(r"\S+:\d+:\d+: (?!warning|note)", line)]
        raise TargetError("\n".join(lines[errors[0] if errors else 0 :][:_LINES_SHOWN]))
    return done.stdout
