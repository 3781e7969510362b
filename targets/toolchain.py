"""Cross-compiles firmware, with zig or the user's compiler, and keeps what it has built."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from .errors import TargetError
from .library import library_files
from .processor import Target

FIRMWARE = Path(__file__).with_name("firmware")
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
        version = _run([*command, "--version"], Path(folder)).partition("\n")[0].strip()
    return Compiler(command, (*flags, *target.compile.flags, *cflags), version if cc else f"zig cc, {version}", not cc)


def cache_folder() -> Path:
    if folder := os.environ.get("ISCHEMON_CACHE"):
        return Path(folder)
    return Path(
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache", "ischemon"
    )


def build_firmware(compiler: Compiler) -> bytes:
    """The exported C with its driver, as an ELF file."""
    names = ["main.c"] if compiler.is_zig else ["main.c", "memory.c"]
    return link(library_files() | {name: (FIRMWARE / name).read_text(encoding="utf-8") for name in names}, compiler)


def link(sources: dict[str, str], compiler: Compiler) -> bytes:
    """Builds `sources` (name: text) for the firmware's memory map, unless the cache has the result."""
    units = [name for name in sources if not name.endswith(".h")]
    sources = sources | {"link.ld": (FIRMWARE / "link.ld").read_text(encoding="utf-8")}
    libraries = [] if compiler.is_zig else ["-nostdlib", "-lgcc"]
    arguments = [
        *_ALWAYS,
        *compiler.flags,
        *units,
        "-Wl,-T,link.ld",
        "-Wl,--gc-sections",
        *libraries,
        "-o",
        "image.elf",
    ]
    key = hashlib.sha256(repr((compiler, arguments, sources)).encode()).hexdigest()[:32]
    cached = cache_folder() / f"{key}.image"
    image = _recall(cached)
    if not image:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in sources.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            _run([*compiler.command, *arguments], Path(folder))
            if not Path(folder, "image.elf").is_file():
                raise TargetError(f"{compiler.command[0]} wrote no firmware: is it a C compiler?")
            image = Path(folder, "image.elf").read_bytes()
        _keep(cached, image)
    return image


def _recall(path: Path) -> bytes:
    """An entry is its own checksum and then the image, so one that is torn or damaged is built again."""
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


def _run(command: list[str], folder: Path) -> str:
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        said = "\n".join((done.stderr or done.stdout).strip().splitlines()[:20])
        raise TargetError(f"the compiler failed; does it suit the target?\n{' '.join(command)}\n{said}")
    return done.stdout
