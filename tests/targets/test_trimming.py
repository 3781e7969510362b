"""A trimmed library holds nothing that cannot run, gives the host's bits, and refuses what it lacks."""

import re
import subprocess
import textwrap

import pytest
from support.porting import hostile_tape, needs

from ischemon.cli.main import main
from ischemon.core.interface import RULES
from ischemon.porting.vectors import FORMAT, HEADER_TAG
from ischemon.targets.builds import WHOLE, Build
from ischemon.targets.records import Record, words
from ischemon.targets.trimming import Library, trim

STRICT = "-std=c99 -Wall -Wextra -Werror -pedantic"
SMALL = """

/* ==== all ==== */

enum {{
    HAS_A = 1,
    ONLY_A = 7,
}};

typedef struct {{
    int32_t x;
}} A;

typedef struct {{
    int32_t n;
    A a;
}} State;

static bool limits_hold(const ischemon_config_t *config)
{{
    return true;
}}

static bool wants_a(const ischemon_config_t *config)
{{
    return config->rule != 2;
}}

static bool counts(State *state)
{{
    state->n++;
    return true;
}}

static void run_a(State *state)
{{
    if (HAS_A != 0) {{
        state->a.x = ONLY_A;
    }}
}}

void ischemon_f(State *state, const ischemon_config_t *config)
{{
{}
}}
"""


def trimmed_body(body):
    code = SMALL.format(textwrap.indent(body, "    "))
    runner = "\n\nstatic const VecEntry vec_entries[] = {\n};\n"
    code = trim(Library("ischemon_config_t\n", code, runner, {}), {"HAS_A": 0}, {"rule": 2}, "").code
    return code, " ".join(code.rpartition("*config)\n{")[2].split()[:-1]).replace("(void)config; ", "")


@pytest.mark.parametrize(
    ("body", "left"),
    [
        ("run_a(state);\nstate->n = 1;", "state->n = 1;"),
        ("if (wants_a(config)) {\n    state->a.x = 1;\n} else {\n    state->n = 2;\n}", "state->n = 2;"),
        ("if (!wants_a(config)) {\n    state->n = 1;\n    return;\n}\nstate->a.x = 2;", "state->n = 1;"),
        ("bool a = config->rule == 1;\nstate->n = a ? state->a.x : 3;", "state->n = 3;"),
        ("int32_t x = state->a.x;\nstate->n = (HAS_A != 0) ? x : 3;", "state->n = 3;"),
        (
            "if (state->n != 0) {\n    run_a(state);\n} else if (config->rule == 2) {\n    state->n = 4;\n}",
            "if (state->n == 0) { state->n = 4; }",
        ),
        # What has an effect stays, though its result no longer matters.
        ("bool b = counts(state);\nstate->n += ((HAS_A != 0) && b) ? 1 : 2;", "(void)counts(state); state->n += 2;"),
        ("if (counts(state)) {\n    run_a(state);\n}", "if (counts(state)) { }"),
        (
            "state->n = (counts(state) && (HAS_A != 0)) ? 1 : 0;",
            "state->n = (counts(state) && false) ? 1 : 0;",
        ),
        (
            "int32_t i = config->rule;\ni += state->n;\nstate->n = (i == 2) ? 1 : 0;",
            "int32_t i = config->rule; i += state->n; state->n = (i == 2) ? 1 : 0;",
        ),
    ],
)
def test_a_dead_branch_goes_with_all_that_only_it_used(body, left):
    code, found = trimmed_body(body)
    assert found == left
    assert not re.search(r"\b(A|ONLY_A|HAS_A|run_a|wants_a)\b", code)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "gone"),
    [
        (
            "--set economy=true --markers device --fs 128 --highpass 1",
            ["beats_step", "published_watch", "angles_measure"],
        ),
        ("--rule index", ["combined_watch", "markers_step"]),
    ],
    ids=["implant", "index"],
)
def test_a_trimmed_export_gives_the_hosts_bits_or_refuses(tmp_path, options, gone):
    needs("gcc", "make")
    assert main(["export-c", "--out", str(tmp_path), "--trim", *options.split()]) == 0
    code = (tmp_path / "ischemon.c").read_text("ascii")
    assert all(f" {name}(" in WHOLE.library().code and f" {name}(" not in code for name in gone)
    subprocess.run(["gcc", *STRICT.split(), "-c", "ischemon.c"], cwd=tmp_path, check=True)
    subprocess.run(["make", "CC=gcc", f"CFLAGS={STRICT}", "runner"], cwd=tmp_path, check=True)
    build = Build.stated_in(tmp_path / "ischemon.h")
    stages = "all" if build.takes_markers else "chain"
    corners = ["--corners", "--source", str(tmp_path), "--stage", stages]
    assert main(["vectors", *corners, "--out", str(tmp_path / "corners")]) == 0
    assert main(["check-port", str(tmp_path / "corners"), "--", str(tmp_path / "runner")]) == 0
    tape = hostile_tape(250, 1.0)
    for name, value in build.modes.items():
        config, leads = tape.config.copy(), tape.leads
        for mode in build.modes:
            config[mode] = int(not value) if mode == name else build.modes[mode]
        asked = Record(HEADER_TAG, words(FORMAT, 0)).encode() + Record(0, config.tobytes() + leads.tobytes()).encode()
        assert b"out of range" in subprocess.run([tmp_path / "runner"], input=asked, capture_output=True).stderr


def test_the_library_is_whole_unless_asked_and_own_code_stays_with_its_build(tmp_path, capsys):
    assert main(["export-c", "--out", str(tmp_path), "--rule", "st", "--own", "angles"]) == 0
    assert Build.stated_in(tmp_path / "ischemon.h") == WHOLE
    assert main(["export-c", "--out", str(tmp_path), "--rule", "st", "--trim"]) == 2
    assert "own_angles.h: was written for a library that is whole" in capsys.readouterr().err
    (tmp_path / "own_angles.h").unlink()
    for _ in range(2):
        assert main(["export-c", "--out", str(tmp_path), "--rule", "st", "--trim", "--own", "angles"]) == 0
    assert Build.stated_in(tmp_path / "ischemon.h").modes["rule"] == RULES.index("st")
    assert main(["export-c", "--out", str(tmp_path), "--rule", "st"]) == 2
