"""Builds the Cython core, lifts it to plain C, and maps the four source folders into one package.

Cython's C and the compiled extensions are kept under a digest of all that they were made from. So a build redoes only
what an edit has changed, whatever the files' dates and whichever environment pip builds in.
"""

import hashlib
import os
import re
import shutil
import sys
import sysconfig
import tomllib
from pathlib import Path

import Cython
from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).parent / "targets"))
import lifter

del sys.path[0]

FOLDERS = {"ischemon": "lab", "ischemon.core": "core", "ischemon.pyref": "pyref", "ischemon.targets": "targets"}
STAGE = Path("build", "cython")
CACHE = Path(os.environ.get("ISCHEMON_BUILD_CACHE", "build/cache"))
LIFTED = Path("targets", "lifted")
VERSION = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
WORKERS = os.cpu_count() or 1
# Debug information takes a third of the compiler's time. CFLAGS=-g brings it back.
NO_DEBUG = ["-g0"] * (os.name == "posix" and "-g" not in os.environ.get("CFLAGS", "").split())


def cache_entry(facts: object, files: list[Path], suffix: str) -> Path:
    contents = [(path.as_posix(), hashlib.sha256(path.read_bytes()).hexdigest()) for path in files]
    return CACHE / (hashlib.sha256(repr((facts, contents)).encode()).hexdigest()[:32] + suffix)


def keep(made: Path, entry: Path) -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    Path(shutil.copy(made, entry.with_suffix(f".{os.getpid()}"))).replace(entry)


def staged(folder: str) -> list[Path]:
    """Cython resolves cimports by folder name, so it gets a copy of the sources under the package's name."""
    package = STAGE / "ischemon" / folder
    shutil.rmtree(package, ignore_errors=True)
    for source in Path(folder).rglob("*.p[xy][dx]"):
        place = package / source.parent.relative_to(folder)
        place.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, place)
        for level in (package.parent, package, place):
            (level / "__init__.py").touch()
    return sorted(package.rglob("*.pyx"))


def cimported(source: Path) -> list[Path]:
    """A module's own files, and every .pxd of the core that they lead to."""
    found = [path for path in (source, source.with_suffix(".pxd")) if path.exists()]
    declarations = {path.stem: path for path in (STAGE / "ischemon" / "core").rglob("*.pxd")}
    for path in found:
        for line in re.findall(r"^.*\bcimport\b.*", path.read_text(encoding="utf-8"), re.MULTILINE):
            named = (declarations.get(word) for word in re.findall(r"\w+", line))
            found += [other for other in dict.fromkeys(named) if other and other not in found]
    return found


def translated(sources: list[Path]) -> list[Extension]:
    entries = {path: cache_entry((Cython.__version__, lifter.DIRECTIVES), cimported(path), ".c") for path in sources}
    if changed := [path for path in sources if not entries[path].exists()]:
        cythonize(
            [path.as_posix() for path in changed],
            include_path=[str(STAGE)],
            compiler_directives=lifter.DIRECTIVES,
            nthreads=WORKERS if sys.platform == "linux" and sys.version_info < (3, 14) and len(changed) > 2 else 0,
        )  # elsewhere a worker is not forked, and would run this file again
    for path in sources:
        if path in changed:
            keep(path.with_suffix(".c"), entries[path])
        else:
            shutil.copy(entries[path], path.with_suffix(".c"))
    return [
        Extension(
            ".".join(path.relative_to(STAGE).with_suffix("").parts),
            [path.with_suffix(".c").as_posix()],
            extra_compile_args=list(NO_DEBUG),
        )
        for path in sources
    ]


def lift_core(tracer: Extension) -> None:
    """Writes the lifted C as package data, and adds its traced copy to the sources of `tracer`."""
    try:
        files, traced = lifter.products(STAGE / "ischemon" / "core", Path("targets"), VERSION)
    except lifter.LiftError as error:
        sys.exit(f"cannot lift the core to C: {error}")
    LIFTED.mkdir(exist_ok=True)
    for path, text in ({LIFTED / name: text for name, text in files.items()} | {STAGE / "traced.c": traced}).items():
        path.write_bytes(text.encode())
    tracer.sources.append((STAGE / "traced.c").as_posix())
    tracer.extra_compile_args.append("-O1")  # it is a second copy of the core, and builds several times faster so
    tracer.include_dirs += ["targets", "targets/export", LIFTED.as_posix()]
    tracer.depends += [f"targets/{name}" for name in ("recorder.h", "probes.h", "export/runner_stream.h")]
    tracer.depends += [f"targets/lifted/{name}" for name in files]


class CachedBuild(build_ext):
    def build_extension(self, ext: Extension) -> None:
        tools = [getattr(self.compiler, name, None) for name in ("compiler_so", "linker_so")]
        facts = (sys.version, sysconfig.get_config_var("EXT_SUFFIX"), tools, self.debug, ext.extra_compile_args)
        entry = cache_entry(facts, [Path(name) for name in (*ext.sources, *ext.depends)], ".extension")
        made = Path(self.get_ext_fullpath(ext.name))
        made.unlink(missing_ok=True)
        if entry.exists():
            made.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(entry, made)
        else:
            super().build_extension(ext)
            keep(made, entry)


extensions = translated(staged("core") + staged("targets"))[::-1]  # the tracer takes longest, so it starts first
lift_core(next(extension for extension in extensions if extension.name == "ischemon.targets.tracer"))
packages = [
    ".".join(filter(None, (root, sub)))
    for root, folder in FOLDERS.items()
    for sub in ("", *find_namespace_packages(folder, exclude=["*__pycache__", "export.*", "*template"]))
]
setup(
    packages=packages,
    package_dir=FOLDERS,
    package_data={
        "": ["*.pyi", "py.typed"],
        "ischemon.algorithm": ["template/*"],
        "ischemon.core": ["interface.pxd", "kernel.pxd"],
        "ischemon.targets": ["export/*", "export/*/*", "firmware/*", "lifted/*", "processors/*"],
    },
    ext_modules=extensions,
    cmdclass={"build_ext": CachedBuild},
    options={"build_ext": {"parallel": WORKERS}},
)
