"""Installs the last commit in the two ways that users do, with no extras, and runs it outside the checkout."""

import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TYPED = "import importlib.resources as r; assert (r.files('ischemon.core') / 'monitor.pyi').is_file()"


def run(*command: str | Path, cwd: Path) -> None:
    done = subprocess.run(command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout[-4000:]}")


def wheel(folder: Path) -> str:
    run("git", "clone", "--quiet", ROOT, "clone", cwd=folder)
    run(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=folder)  # builds the wheel from the sdist
    return str(next((folder / "dist").glob("*.whl")))


def follow_the_guide(scripts: Path, wheel: str, folder: Path) -> None:
    """From `ischemon new` to a profile. Only that last step may need an extra."""
    (folder := folder / "guide").mkdir()
    page = (ROOT / "docs" / "guides" / "own-algorithm.md").read_text(encoding="utf-8")
    for line in "".join(re.findall(r"^```sh\n(.*?)^```", page, re.DOTALL | re.MULTILINE)).splitlines():
        program, *arguments = shlex.split(line)
        if arguments[0] == "profile":
            run(scripts / "python", "-m", "pip", "install", f"{wheel}[targets]", "pytest", "hypothesis", cwd=folder)
        run(scripts / program if program == "ischemon" else program, *arguments, cwd=folder)
    run(scripts / "python", "-m", "pytest", "area", cwd=folder)


def try_install(way: str) -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Not venv.create: a child of the other thread can inherit the interpreter's copy while it is open for writing,
        # and Linux then refuses to run that copy ("Text file busy").
        run(sys.executable, "-m", "venv", "venv", cwd=folder)
        scripts = folder / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
        source = wheel(folder) if way == "wheel" else f"git+{ROOT.as_uri()}"
        run(scripts / "python", "-m", "pip", "install", "--no-compile", source, cwd=folder)
        run(scripts / "ischemon", "demo", "--out", "out", cwd=folder)
        run(scripts / "ischemon", "export-c", "--out", "port", cwd=folder)
        run(scripts / "python", "-c", TYPED, cwd=folder)
        run("make", "-C", "port", "runner", cwd=folder)
        if way == "wheel":
            follow_the_guide(scripts, source, folder)
    return f"install from {way}: demo and export-c work{', and so does an own algorithm' * (way == 'wheel')}"


if __name__ == "__main__":
    with ThreadPoolExecutor() as pool:
        print(*pool.map(try_install, ("wheel", "git")), sep="\n")
