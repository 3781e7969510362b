"""The exported C with some of its tuned constants as variables, so that a fit needs one compilation."""

import ctypes
import os
import re
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path

from ischemon.targets.library import library_files


class TunableCore:
    """Frees the enums whose comment matches `heading`. `extend` adds a driver to the C. Needs `cc` or $CC."""

    def __init__(self, folder: Path, heading: str, extend: Callable[[str], str]) -> None:
        files, names = library_files(), []

        def as_variables(enum: re.Match[str]) -> str:
            members = re.findall(r"^ +(\w+) = (\d+)", enum[1], re.MULTILINE)
            names.extend(name for name, _ in members)
            return "\n".join(f"int32_t {name} = {value};" for name, value in members)

        enums = re.compile(rf"enum \{{ +/\* tuned:[^\n]*{heading}[^\n]*\n(.*?)\n\}};", re.DOTALL)
        files["ischemon.c"] = extend(enums.sub(as_variables, files["ischemon.c"]))
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        compiler = shlex.split(os.environ.get("CC", "cc"))
        subprocess.run([*compiler, "-O2", "-shared", "-fPIC", "-o", "fit.so", "ischemon.c"], cwd=folder, check=True)
        self.library = ctypes.CDLL(str(folder / "fit.so"))
        self.constants = {name: ctypes.c_int32.in_dll(self.library, name) for name in names}
