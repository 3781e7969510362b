"""The manual's examples run, page by page and in order, and its links and pictures exist.

| Block | Is |
|---|---|
| `sh`, `python` | Run. A command that installs or tests the clone itself is only checked, as in `text` |
| `sh data` | Run where the real recordings are at hand, with their folders in the working one |
| `text output` | What the command before it prints, but for the numbers |
| `c`, `toml` | Compiled against the page's last `export-c`, or parsed |
| `text`, `powershell` | Checked: each option, make target and script that a command names must exist |
"""

import argparse
import contextlib
import importlib
import io
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from support import hearts

from ischemon.analysis.columns import MEANINGS, described
from ischemon.cli.main import COMMANDS, main

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "bench" / "README.md",
    ROOT / "examples" / "README.md",
    ROOT / "targets" / "README.md",
    *MANUAL,
]
BLOCK = re.compile(r"^( *)```(.*)\n((?s:.*?))^\1```\n", re.MULTILINE)
KINDS = {"sh", "sh data", "python", "c", "toml", "text", "text output", "powershell", "json", "math", "cython", "csv"}
ON_THE_CLONE = re.compile(r"make(?! -C)|pip |py |python3? (-m (pip|venv|bench)|bench/|docs/)")
LARGEST_FIGURE_BYTES = 160_000

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks_of(page):
    found = BLOCK.findall(text_of(page))
    return [(kind, re.sub(f"^{indent}", "", code, flags=re.MULTILINE)) for indent, kind, code in found]


def prose_of(page):
    return BLOCK.sub("", text_of(page))


def commands_in(code):
    return [line for line in code.replace("\\\n", "").splitlines() if line.strip() and not line.startswith("#")]


def run(command):
    """What the command prints. Ours run in this process unless they need a shell, which saves their imports."""
    if command.startswith("ischemon ") and not re.search(r"[|<>&;$`{]", command):
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(printed):
            status = main(shlex.split(command, comments=True)[1:])
        output = printed.getvalue()
    else:
        environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(
            ["bash", "-o", "pipefail", "-c", command], env=environment, capture_output=True, encoding="utf-8"
        )
        status, output = done.returncode, done.stdout + done.stderr
    assert status == 0, f"{command}\n{output}"
    return output


def without_numbers(output):
    return re.sub(r"-?\d+(\.\d+)?", "#", output).split()


def run_blocks(blocks, page):
    output, exported = "", None
    for kind, code in blocks:
        if kind == "python":
            exec(compile(code, f"an example in {page.name}", "exec"), {"__name__": "__main__"})
        elif kind == "toml":
            tomllib.loads(code)
        elif kind == "text output":
            assert without_numbers(code) == without_numbers(output), f"{page.name} should show:\n{output}"
        elif kind == "c" and exported and shutil.which("cc"):
            Path("example.c").write_text('#include "ischemon_config.h"\n' + code, encoding="utf-8")
            run(f"cc -std=c99 -fsyntax-only -Werror=implicit-function-declaration -I {exported} example.c")
        elif kind.startswith("sh"):
            for command in commands_in(code):
                if not ON_THE_CLONE.match(command):
                    output = run(command)
                if folder := re.match(r"ischemon export-c.* --out (\S+)", command):
                    exported = folder[1]


@pytest.mark.slow
@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = blocks_of(page)
    assert {kind for kind, _ in blocks} <= KINDS
    outputs_of_data = {i + 1 for i, (kind, _) in enumerate(blocks) if kind == "sh data"}
    run_blocks(
        [
            (kind, code)
            for i, (kind, code) in enumerate(blocks)
            if kind != "sh data" and not (kind == "text output" and i in outputs_of_data)
        ],
        page,
    )


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if "```sh data" in text_of(page)], ids=lambda page: page.name)
def test_the_examples_on_real_recordings_run(page, data, tmp_path, monkeypatch):
    for folder in data.resolve().iterdir():
        (tmp_path / folder.name).symlink_to(folder)
    monkeypatch.chdir(tmp_path)
    blocks = blocks_of(page)
    for i, (kind, code) in enumerate(blocks):
        if kind == "sh data":
            run_blocks([(kind, code), *(after for after in blocks[i + 1 : i + 2] if after[0] == "text output")], page)


def options_of(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"ischemon.cli.{command.replace('-', '_')}").add_arguments(parser)
    return {"--help", *re.findall(r"--[a-z][\w-]*", parser.format_usage())}


@each_page
def test_the_commands_that_are_named_exist(page):
    lines = [
        line for kind, code in blocks_of(page) if kind in ("sh", "text", "powershell") for line in commands_in(code)
    ]
    targets = set(re.findall(r"^([a-z][\w-]*):", text_of(ROOT / "Makefile"), re.MULTILINE))
    for line in (*lines, *re.findall(r"`([^`\n]+)`", prose_of(page))):
        for command, rest in re.findall(r"(?:^|\| |-m )ischemon ([a-z][\w-]*)((?: (?!-- |#)[^ |]*)*)", line):
            assert command in COMMANDS, line
            assert set(re.findall(r" (--[a-z][\w-]*)", rest)) <= options_of(command), line
        if names := re.match(r"make((?: [a-z][\w-]*)+)(?: |$)", line):
            assert set(names[1].split()) <= targets, line
        if script := re.match(r"python3? ((?:bench|docs)/\S+)", line):
            assert (ROOT / script[1]).exists(), line


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    prose = re.sub(r"`[^`\n]*`|\$\$(?s:.*?)\$\$|\$[^$\n]*\$", "", prose_of(page))
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose)
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@each_page
def test_the_links_lead_somewhere(page):
    broken = [
        (to, anchor) for to, anchor in links_of(page) if not to.exists() or (anchor and anchor not in anchors_of(to))
    ]
    assert broken == []
    assert "![](" not in prose_of(page), "a picture needs words for those who cannot see it"


def test_the_tables_that_are_made_from_the_code_are_fresh():
    pages = runpy.run_path(str(ROOT / "docs" / "tables.py"))["pages"]()
    assert [path.name for path, text in pages.items() if text_of(path) != text] == [], "run make docs"


@pytest.mark.parametrize("table", MEANINGS)
def test_every_column_has_its_meaning(table):
    result = hearts.analyze(hearts.draw(hearts.steady(70, 4), 4))
    assert set(getattr(result, table.removesuffix(".csv")).columns) == described(table)


def test_the_readme_lists_every_page():
    assert [page.name for page in MANUAL if page not in dict(links_of(PAGES[0]))] == []


def test_every_picture_is_shown_and_small():
    shown = {target for page in PAGES for target, _ in links_of(page)}
    pictures = [path.resolve() for path in (ROOT / "docs").rglob("*") if path.suffix in (".png", ".svg")]
    assert pictures
    assert [path.name for path in pictures if path not in shown or path.stat().st_size > LARGEST_FIGURE_BYTES] == []
