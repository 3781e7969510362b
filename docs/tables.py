"""Writes the manual's tables of constants, settings and columns from the code. `make docs` runs it."""

import re
from collections.abc import Iterator
from pathlib import Path

from ischemon.analysis.columns import MEANINGS
from ischemon.settings.model import PRESETS, SPECS, THRESHOLDS, Settings

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "docs" / "reference"
TUNED = re.compile(r"^cdef enum: +# tuned.*\n((?:(?: +.*)?\n)+)", re.MULTILINE)
MEMBER = re.compile(r"^ +([A-Z]\w*) = (-?\d+) *(?:# (.*))?$", re.MULTILINE)
# Their many thresholds were fitted together, and mean little apart from the code that tests them.
FITTED = ("envelope", "candidates", "beats", "template", "pacing", "outline", "delineation", "multilead")
MS_PER = {"TICKS": 4, "BLOCKS": 16}


def natural(name: str, value: float) -> str:
    """Without its Q format, and in ms if it counts ticks or blocks."""
    if q_format := re.fullmatch(r"(.*)_Q(\d+)", name):
        name, value = q_format[1], float(f"{value / 2 ** int(q_format[2]):.3g}")
    ms = MS_PER.get(name.rpartition("_")[2])
    return f"{value * ms:g} ms" if ms else f"{value:g}"


def constants() -> Iterator[str]:
    modules = sorted({path.with_suffix("") for path in (ROOT / "core").rglob("*.p[xy][dx]")})
    sources = {module.stem: f"../../{module.relative_to(ROOT).as_posix()}.pyx" for module in modules}
    yield "# Constants\n"
    yield (
        "These are the core's tuned constants, written from its source by `make docs`. A value is shown without its Q "
        "format, and ticks as ms. The source says how each was chosen. To change one, edit the core and its twin.\n"
    )
    yield f"Fitted thresholds are explained in {', '.join(f'[{name}]({sources[name]})' for name in FITTED)}."
    for module in (module for module in modules if module.stem not in FITTED):
        paths = sorted(module.parent.glob(f"{module.name}.p[xy][dx]"))
        blocks = [block for path in paths for block in TUNED.findall(path.read_text(encoding="utf-8"))]
        if blocks:
            yield f"\n## [{module.stem}]({sources[module.stem]})\n"
        for name, value, meaning in MEMBER.findall("".join(blocks)):
            if not meaning:
                raise SystemExit(f"{name} in {module.stem} needs a comment with its meaning")
            yield f"- `{name}`, {natural(name, int(value))}: {meaning}"


def settings() -> Iterator[str]:
    yield "# Settings\n"
    yield (
        "Give a setting as `--set NAME=VALUE`, in the file that `--config` names, or as a keyword in Python. "
        "`ischemon settings` prints such a file. A running monitor can change those marked †. "
        "`make docs` writes this page.\n"
    )
    yield "| Setting | Default | Takes | Meaning |\n|---|---|---|---|"
    for name, spec in SPECS.items():
        value = getattr(Settings(), name)
        by_preset = ", ".join(f"{each[name]:g} {preset}" for preset, each in PRESETS.items() if name in each)
        shown = str(value).lower() if isinstance(value, bool | str) else None if value is None else f"{value:g}"
        default = (by_preset or "from the leads' labels") if shown is None else shown or "empty"
        allowed = re.sub(r"^a number from ", "", spec.allowed).replace("a whole number from", "whole,")
        yield f"| `{name}`{'†' * (name in THRESHOLDS)} | {default} | {allowed} | {spec.meaning} |"


def outputs() -> Iterator[str]:
    """The page as it is, with the first table under each file's heading made anew."""
    page = (REFERENCE / "outputs.md").read_text(encoding="utf-8")
    for table, meanings in MEANINGS.items():
        rows = "".join(f"| `{'`, `'.join(names.split())}` | {meaning} |\n" for names, meaning in meanings.items())
        start = page.index("|---|---|\n", page.index(f"## {table}\n")) + len("|---|---|\n")
        page = page[:start] + rows + page[page.index("\n\n", start - 1) + 1 :]
    yield page.removesuffix("\n")


def pages() -> dict[Path, str]:
    return {REFERENCE / f"{write.__name__}.md": "\n".join(write()) + "\n" for write in (constants, settings, outputs)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
