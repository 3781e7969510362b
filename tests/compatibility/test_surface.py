"""Whatever is public stays. surface.txt has a line for each name; add the new ones that this test lists."""

import argparse
import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import pytest

import ischemon
from ischemon import algorithm, simulator, stages
from ischemon.cli.main import COMMANDS, main
from ischemon.targets.library import lifted_text

RECORDED = set((Path(__file__).parent / "surface.txt").read_text(encoding="utf-8").splitlines())


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else place
        required = parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
        yield f"python {name}({parameter.name}) {position}{' required' * required}"


def python_names():
    modules = {"": ischemon, "stages.": stages, "simulator.": simulator, "algorithm.": algorithm}
    publics = {prefix + name: getattr(module, name) for prefix, module in modules.items() for name in module.__all__}
    for name, public in publics.items():
        yield f"python {name}"
        if name == "InputError" or not callable(public):
            continue
        yield from parameters(name, public)
        if inspect.isclass(public):
            fields = [field.name for field in dataclasses.fields(public)] if dataclasses.is_dataclass(public) else []
            for member in {*fields, *(member for member in dir(public) if member[0] != "_")} - set(dir(tuple)):
                yield f"python {name}.{member}"
                if inspect.isfunction(method := getattr(public, member, None)):
                    yield from parameters(f"{name}.{member}", method)


def commands():
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"ischemon.cli.{command.replace('-', '_')}").add_arguments(parser)
        yield f"command {command}"
        yield from (f"command {command} {flag}" for flag in set(re.findall(r"--[a-z][\w-]*", parser.format_usage())))


def c_interface(header):
    code = re.sub(r"/\*.*?\*/", "", header, flags=re.DOTALL)
    yield from (f"c {name} = {value}" for name, value in re.findall(r"(ISCHEMON_\w+) = (-?\d+)", code))
    for fields, name in re.findall(r"typedef struct \w+ \{(.*?)\} (\w+);", code, re.DOTALL):
        yield f"c {name} {{ {' '.join(fields.split())} }}"
    for declaration in re.findall(r"^(?:typedef )?\w+ \(?\*?ischemon_\w+\)?\(.*?;", code, re.DOTALL | re.MULTILINE):
        yield f"c {' '.join(declaration.split())}"


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surface")
    recording = str(folder / "pig.hea")
    assert main(["simulate", "--out", recording, "--leads", "V2", "--duration", "20"]) == 0
    assert main(["analyze", recording, "--no-report", "--out", str(folder)]) == 0
    assert main(["hfqrs", recording, "--out", str(folder)]) == 0
    assert main(["export-c", "--out", str(folder / "port")]) == 0
    lines = {*python_names(), *commands(), *c_interface((folder / "port" / "ischemon.h").read_text(encoding="utf-8"))}
    lines |= {*c_interface(lifted_text("ischemon_algorithm.h"))}
    for table in (folder / "pig").glob("*.csv"):
        columns = table.read_text(encoding="utf-8").partition("\n")[0].split(",")
        lines |= {f"column {table.name} {column}" for column in columns}
    return lines | {f"key summary.json {key}" for key in ischemon.analyze(recording).summary}


def has_grown(line, current):
    """A C struct may gain fields at its end."""
    return line.startswith("c ") and line.endswith("}") and any(now.startswith(line[:-1]) for now in current)


def test_nothing_public_is_gone(current):
    assert sorted(line for line in RECORDED - current if not has_grown(line, current)) == []


def test_everything_public_is_recorded(current):
    assert not (new := sorted(current - RECORDED)), "\n".join(new)
