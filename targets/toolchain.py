"""Cross-compiles firmware, with zig or the user's compiler, and keeps what it has built."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from .builds import Build
from .errors import TargetError
from .library import FOLDER as LIFTED
from .processor import Target
from .sources import monitor_units
from .stages import ALGORITHM_UNITS

FIRMWARE = Path(__file__).with_name("firmware")
DRIVER_UNIT, LIBRARY_UNIT = "profile_driver.c", "profile_memory.c"
_ASSEMBLER_READS = re.compile(rb"\.(?:incbin|include)\b")  # files that the preprocessor does not see
_MOST_NAMED_BYTES = 1 << 20
_LINES_SHOWN = 30
_ALWAYS = ["-std=c99", "-ffreestanding", "-gdwarf-4", "-fomit-frame-pointer", "-ffunction-sections"]
_INSTALL_HINTS = {
    "arm-none-eabi-gcc": "apt-get install gcc-arm-none-eabi",
    "riscv64-unknown-elf-gcc": "apt-get install gcc-riscv64-unknown-elf",
}


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    flags: tuple[str, ...]
    version: str
    is_zig: bool


def find_compiler(target: Target, cc: Sequence[str] = (), cflags: Sequence[str] = ()) -> Compiler:
    """The command `cc`, or else zig. `cflags` come last, so they override the target's."""
    if cc:
        if not shutil.which(cc[0]):
            hint = _INSTALL_HINTS.get(cc[0])
            raise TargetError(f"compiler {cc[0]} not found" + (f"; on Debian or Ubuntu: {hint}" if hint else ""))
        command, flags = (str(Path(shutil.which(cc[0]) or "").absolute()), *cc[1:]), target.compile.cc
    elif find_spec("ziglang"):
        command, flags = (sys.executable, "-m", "ziglang", "cc"), target.compile.zig
    else:
        raise TargetError('the compiler ziglang is not installed: pip install ".[targets]" in a clone, or give --cc')
    with tempfile.TemporaryDirectory() as folder:  # zig cc --version leaves a file behind
        version = _run([*command, "--version"], folder, "it gives no version", folder).partition("\n")[0].strip()
    return Compiler(command, (*flags, *target.compile.flags, *cflags), version if cc else f"zig cc, {version}", not cc)


def cache_folder() -> Path:
    if folder := os.environ.get("ISCHEMON_CACHE"):
        return Path(folder)
    return Path(
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache", "ischemon"
    )


def build_firmware(compiler: Compiler, build: Build) -> bytes:
    """The exported C with its driver, as an ELF file."""
    return link(firmware_objects(compiler, build, build.takes_markers), compiler)


def firmware_objects(compiler: Compiler, source: Build | Path, takes_markers: bool) -> list[tuple[str, bytes]]:
    """Of a build of our C, or of the user's in a folder."""
    if isinstance(source, Path):
        objects = [compile_unit(unit, compiler, [source, LIFTED]) for unit in monitor_units(source)]
    else:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in source.library().files.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            objects = [compile_unit(Path(folder, "ischemon.c"), compiler, passing=Path(folder).name)]
    return [*objects, *driver_objects(compiler, takes_markers)]


def algorithm_objects(compiler: Compiler, files: Mapping[str, str]) -> list[tuple[str, bytes]]:
    """Of the files that an export gains with an algorithm."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        return [compile_unit(Path(folder, unit), compiler, [LIFTED], Path(folder).name) for unit in ALGORITHM_UNITS]


def driver_objects(compiler: Compiler, takes_markers: bool, with_algorithm: bool = False) -> list[tuple[str, bytes]]:
    driver = [FIRMWARE / DRIVER_UNIT, *([] if compiler.is_zig else [FIRMWARE / LIBRARY_UNIT])]
    # The driver reads our header whatever the user's says, as it must agree with the tape.
    # Optimised at link time, it would merge with the monitor and take some of its cost.
    flags = [flag for flag in compiler.flags if not flag.startswith("-flto")]
    apart = replace(
        compiler, flags=(*flags, f"-DTAKES_MARKERS={takes_markers:d}", f"-DWITH_ALGORITHM={with_algorithm:d}")
    )
    return [compile_unit(unit, apart, [LIFTED]) for unit in driver]


def compile_unit(unit: Path, compiler: Compiler, folders: Sequence[Path] = (), passing: str = "") -> tuple[str, bytes]:
    """The name and bytes of an object file. `passing` names a temporary folder, which the cache overlooks.

    It is cached under the preprocessor's output, which holds every header however it came to be read, and under the
    files that the compiler's own command names.
    """
    searched = [*(f"-I{folder.absolute()}" for folder in folders), "-idirafter", str(FIRMWARE)]
    command = [*compiler.command, *_ALWAYS, *compiler.flags, *(searched if unit.suffix != ".s" else [])]
    with tempfile.TemporaryDirectory() as folder:
        made = Path(folder, "unit")
        if unit.suffix != ".s":
            _run([*command, "-g0", "-E", str(unit.absolute()), "-o", str(made)], folder, f"{unit} does not compile")
        text = _product(unit if unit.suffix == ".s" else made, compiler).replace(passing.encode(), b"")
        key = hashlib.sha256(repr((compiler, command, _named_files(command))).encode() + text).hexdigest()[:32]
        cached = cache_folder() / f"{key}.object"
        data = b"" if _ASSEMBLER_READS.search(text) else _recall(cached)
        if not data:
            made = Path(folder, "unit.o")
            _run([*command, "-c", str(unit.absolute()), "-o", str(made)], folder, f"{unit} does not compile")
            _keep(cached, data := _product(made, compiler))
    return f"{unit.name}.o", data


def link(objects: Sequence[tuple[str, bytes]], compiler: Compiler, kept: Sequence[str] = ()) -> bytes:
    """Links for the firmware's memory map, with the functions `kept` even if nothing calls them.

    This is quick, and never cached."""
    libraries = [] if compiler.is_zig else ["-nostdlib", "-lgcc"]
    with tempfile.TemporaryDirectory() as folder:
        for name, data in objects:
            Path(folder, name).write_bytes(data)
        made, script = Path(folder, "image.elf"), Path(folder, "link.ld")
        externs = "".join(f"EXTERN({name})\n" for name in kept)
        script.write_text((FIRMWARE / "link.ld").read_text(encoding="utf-8") + externs, encoding="utf-8")
        files = [str(Path(folder, name)) for name, _ in objects]
        options = [*compiler.flags, f"-Wl,-T,{script}", "-Wl,--gc-sections", *libraries]
        _run([*compiler.command, *_ALWAYS, *files, *options, "-o", str(made)], folder, "the firmware does not link")
        return _product(made, compiler)


def _named_files(words: Sequence[str], depth: int = 0) -> list[tuple[str, object]]:
    """The contents of files such as @FILE and -specs=FILE, and the size and date of programs."""
    found: list[tuple[str, object]] = []
    for word in words:
        for name in {word, re.split("[@=,]", word)[-1]}:
            if os.path.isfile(name):  # noqa: PTH113 (it takes words that are too long for a name)
                status = Path(name).stat()
                small = status.st_size < _MOST_NAMED_BYTES
                found.append((name, Path(name).read_bytes() if small else (status.st_size, status.st_mtime_ns)))
                if word.startswith("@") and depth < 8:
                    found += _named_files(Path(name).read_text(encoding="latin-1").split(), depth + 1)
    return sorted(found, key=repr)


def _product(path: Path, compiler: Compiler) -> bytes:
    if not path.is_file():
        raise TargetError(f"{compiler.command[0]} wrote no firmware: is it a C compiler?")
    return path.read_bytes()


def _recall(path: Path) -> bytes:
    """An entry is its own checksum and then the object, so one that is torn or damaged is built again."""
    try:
        entry = path.read_bytes()
    except OSError:
        return b""
    return entry[32:] if hashlib.sha256(entry[32:]).digest() == entry[:32] else b""


def _keep(path: Path, image: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(hashlib.sha256(image).digest() + image)
    except OSError:
        pass  # without a cache, the next run only takes longer


def _run(command: list[str], scratch: str, failure: str, cwd: str | None = None) -> str:
    """Runs in the user's folder, to which paths in their flags refer. zig's own cache of objects is kept out of it."""
    done = subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | {"ZIG_LOCAL_CACHE_DIR": scratch},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        lines = (done.stderr or done.stdout).replace(scratch + os.sep, "").strip().splitlines()
        first = next((at for at, line in enumerate(lines) if re.search("error|undefined", line)), 0)
        said = "\n".join(lines[max(first - 3, 0) :][:_LINES_SHOWN])
        raise TargetError(f"the compiler failed: {failure}\n{said}")
    return done.stdout
