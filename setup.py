"""Builds the Cython core, lifts it to plain C, and maps the four source folders into one package."""

import shutil
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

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


def write_lifted() -> None:
    """Leaves unchanged files alone, so that what is compiled from them stays up to date."""
    try:
        files = lifter.lift(STAGE / "ischemon" / "core").files()
    except lifter.LiftError as error:
        sys.exit(f"cannot lift the core to C: {error}")
    LIFTED.mkdir(exist_ok=True)
    for name, text in files.items():
        if not (LIFTED / name).exists() or (LIFTED / name).read_bytes() != text.encode():
            (LIFTED / name).write_bytes(text.encode())


extensions = cythonize(
    staged("core") + staged("targets"), include_path=[str(STAGE)], compiler_directives=lifter.DIRECTIVES
)
write_lifted()
packages = [
    name for root, folder in FOLDERS.items() for name in (root, *(f"{root}.{sub}" for sub in find_packages(folder)))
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
