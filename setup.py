"""Builds the Cython core and maps the four source folders into one package."""

import shutil
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

FOLDERS = {"ischemon": "lab", "ischemon.core": "core", "ischemon.pyref": "pyref", "ischemon.targets": "targets"}
STAGE = Path("build", "cython")


def staged_core() -> list[Extension]:
    """Cython resolves cimports by folder name, so it gets a copy of core/ under the package's name."""
    package = STAGE / "ischemon" / "core"
    package.mkdir(parents=True, exist_ok=True)
    for folder in (package.parent, package):
        (folder / "__init__.py").touch()
    for source in Path("core").glob("*.p[xy][dx]"):
        shutil.copy2(source, package)
    return [
        Extension(f"ischemon.core.{source.stem}", [(package / source.name).as_posix()])
        for source in sorted(Path("core").glob("*.pyx"))
    ]


extensions = cythonize(
    staged_core(),
    include_path=[str(STAGE)],
    compiler_directives={"language_level": 3, "cdivision": True},
)
packages = [
    name for root, folder in FOLDERS.items() for name in (root, *(f"{root}.{sub}" for sub in find_packages(folder)))
]
setup(
    packages=packages,
    package_dir=FOLDERS,
    package_data={"": ["*.pyi", "py.typed"]},
    ext_modules=extensions,
    options={"build_ext": {"parallel": 2}},
)
