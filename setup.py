"""Builds the Cython core, lifts it to plain C, and maps the four source folders into one package."""

import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup

sys.path.insert(0, str(Path(__file__).parent / "targets"))
import lifter

del sys.path[0]

FOLDERS = {"ischemon": "lab", "ischemon.core": "core", "ischemon.pyref": "pyref", "ischemon.targets": "targets"}
STAGE = Path("build", "cython")
LIFTED = Path("targets", "lifted")


def staged(folder: str) -> list[Extension]:
    """Cython resolves cimports by folder name, so it gets a copy of the sources under the package's name."""
    package = STAGE / "ischemon" / folder
    package.mkdir(parents=True, exist_ok=True)
    for level in (package.parent, package):
        (level / "__init__.py").touch()
    for copy in package.glob("*.p[xy][dx]"):
        if not Path(folder, copy.name).exists():
            copy.unlink()
            copy.with_suffix(".c").unlink(missing_ok=True)
    for source in Path(folder).glob("*.p[xy][dx]"):
        shutil.copy2(source, package)
    return [
        Extension(f"ischemon.{folder}.{source.stem}", [(package / source.name).as_posix()])
        for source in sorted(Path(folder).glob("*.pyx"))
    ]


def lift_core(tracer: Extension) -> None:
    """Writes the lifted C as package data, and adds its traced copy to the sources of `tracer`."""
    try:
        files, traced = lifter.products(STAGE / "ischemon" / "core", Path("targets", "entries.toml"))
    except lifter.LiftError as error:
        sys.exit(f"cannot lift the core to C: {error}")
    LIFTED.mkdir(exist_ok=True)
    for path, text in ({LIFTED / name: text for name, text in files.items()} | {STAGE / "traced.c": traced}).items():
        if not path.exists() or path.read_bytes() != text.encode():  # what is unchanged need not be compiled again
            path.write_bytes(text.encode())
    tracer.sources.append((STAGE / "traced.c").as_posix())
    tracer.extra_compile_args.append("-O1")  # it is a second copy of the core, and builds several times faster so
    tracer.include_dirs += ["targets", "targets/export", LIFTED.as_posix()]
    tracer.depends += [f"targets/{name}" for name in ("recorder.h", "probes.h", "export/runner_stream.h")]
    tracer.depends += [f"targets/lifted/{name}" for name in files]


extensions = cythonize(
    staged("core") + staged("targets"), include_path=[str(STAGE)], compiler_directives=lifter.DIRECTIVES
)
lift_core(next(extension for extension in extensions if extension.name == "ischemon.targets.tracer"))
packages = [
    ".".join(filter(None, (root, sub)))
    for root, folder in FOLDERS.items()
    for sub in ("", *find_namespace_packages(folder, exclude=["*__pycache__"]))
]
setup(
    packages=packages,
    package_dir=FOLDERS,
    package_data={
        "": ["*.pyi", "py.typed"],
        "ischemon.targets": ["export/*", "firmware/*", "lifted/*", "processors/*"],
    },
    ext_modules=extensions,
    options={"build_ext": {"parallel": 2}},
)
