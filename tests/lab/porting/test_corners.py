"""The corner vectors reach nearly all of the C, and catch the usual slips of a port and point to them."""

import json
import re
import subprocess

import pytest
from support.porting import needs

from ischemon.cli.main import main
from ischemon.core.interface import (
    BEAT_KINDS,
    EVENT_KINDS,
    LEAD_CONFIG_DTYPE,
    NATIVE_RATES_HZ,
    RAISED_RATES_HZ,
    RULES,
    SENSITIVITIES,
    STATUSES,
)
from ischemon.porting.checking import check_stage
from ischemon.porting.corners import corner_tapes
from ischemon.porting.vectors import open_vectors
from ischemon.targets.records import decode
from ischemon.targets.stages import VECTOR_STAGES

# One runner holds every bug, and the variable BUG says which of them is on.
SWITCH = """
#include <stdlib.h>
static int bug;
__attribute__((constructor)) static void choose(void) { bug = atoi(getenv("BUG")); }
#define SATURATE(n, value, limit, count) (bug == n ? (int32_t)(value) : saturate(value, limit, count))
"""
PUSH = r"(^void ischemon_monitor_push\([^{]*\{)"
TAKE_LEADS = r"(^int32_t ischemon_monitor_init\([^{]*\{)"


def on_frames(change):
    """The runner gives each block in memory of its own."""
    opening = "int16_t *f = (int16_t *)frames, n = ((State *)memory)->config.n_leads, t;"
    return rf"\1 if (ON) for (int k = 0; k < n_frames; k++) {{ {opening} f += k * n; {change} }}"


def from_first(field):
    copy = f"ischemon_lead_config_t *l = (void *)leads; l[k].{field} = l[0].{field};"
    return rf"\1 if (ON) for (int k = 1; k < config->n_leads; k++) {{ {copy} }}"


def instead(right, wrong):
    return re.escape(right), f"(ON ? {wrong} : {right})"


# For each: the edit, the stage that must fail first, and what check-port must say.
BUGS = {
    "narrow sum": (*instead("a[d] - a[0]", "(int16_t)(a[d] - a[0])"), "wavelet", "wavelet_detail.*too narrow"),
    "narrow product": (*instead("(int64_t)most * 16384", "most * 16384"), "slopes", "slopes_measure"),
    "narrow rise": (
        *instead("knots_adu_q4[2] - knots_adu_q4[1]", "(int16_t)(knots_adu_q4[2] - knots_adu_q4[1])"),
        "baseline",
        "rise_adu_q4.*baseline_fit",
    ),
    "narrow helper": (*instead("((int64_t)a * b)", "a * b"), "arithmetic", "multiply_wide"),
    "no rounding in a shift": (*instead("(1 << bits >> 1)", "0"), "arithmetic", "shift_round.*rounding"),
    "no rounding in a division": (*instead("(num + (den >> 1))", "num"), "arithmetic", "divide at.*rounding"),
    "halves rounded upward": (*instead("(num - (den >> 1))", "num - (den - 1) / 2"), "arithmetic", "divide.*rounding"),
    "no rounding in a stage": (
        *instead("(total + 512)", "total"),
        "baseline",
        "(baseline_at|isoelectric)_q4.*rounding",
    ),
    "division for a signed shift": (
        *instead("(up_q12 - chord_q12 + 16) >> 5", "(up_q12 - chord_q12 + 16) / 32"),
        "angles",
        "angles.up_q7.*`/` in place of `>>`",
    ),
    "logical shift": (
        *instead("(chord_q12 - down_q12 + 16) >> 5", "(int32_t)((uint32_t)(chord_q12 - down_q12 + 16) >> 5)"),
        "angles",
        "angles.down_q7.*shifts in zeros",
    ),
    "swapped leads": (
        PUSH,
        on_frames("if (n > 1) { t = f[0]; f[0] = f[1]; f[1] = t; }"),
        "monitor",
        "leads 0 and 1 are swapped in each frame",
    ),
    "swapped last leads": (
        PUSH,
        on_frames("if (n > 2) { t = f[2]; f[2] = f[1]; f[1] = t; }"),
        "monitor",
        "leads 1 and 2 are swapped in each frame",
    ),
    **{
        f"one {field} for all": (TAKE_LEADS, from_first(field), "monitor", f"every lead takes the {field} of lead 0")
        for field in LEAD_CONFIG_DTYPE.names
    },
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("corners")
    assert main(["vectors", "--corners", "--out", str(home / "vectors")]) == 0
    assert main(["export-c", "--out", str(home)]) == 0
    return home


def test_they_take_nine_tenths_of_the_branches(home):
    needs("gcc", "gcov")
    subprocess.run(["gcc", "-O0", "--coverage", "runner.c", "-o", "covered"], cwd=home, check=True)
    assert main(["check-port", str(home / "vectors"), "--", str(home / "covered")]) == 0
    report = subprocess.run(["gcov", "-bjt", *home.glob("*.gcda")], cwd=home, check=True, capture_output=True).stdout
    [lines] = [file["lines"] for file in json.loads(report)["files"] if file["file"] == "ischemon.c"]
    taken = [branch["count"] > 0 for line in lines for branch in line["branches"]]
    assert sum(taken) / len(taken) >= 0.9


class Planted:
    """Bugs are numbered from 1: those of BUGS, then each saturation left out, and each read of a wrong lead."""

    def __init__(self, home, folder):
        self.vectors, self.runner, self.count = open_vectors(home / "vectors"), folder / "runner", 0
        assert main(["export-c", "--out", str(folder)]) == 0
        self.code = (folder / "ischemon.c").read_text("ascii")
        for name, (pattern, edit, *_) in BUGS.items():
            self.code, found = re.subn(pattern, edit.replace("ON", self._next()), self.code, flags=re.MULTILINE)
            assert found, f"the C no longer has the place for the bug {name!r}"
        self.saturations = self._at_each(r"(?<!int32_t )\bsaturate\(", lambda _: f"SATURATE({self.count}, ")
        self.lead_reads = self._at_each(r"\blead_configs\[", lambda on: f"lead_configs[{on} ? 0 : ")
        (folder / "ischemon.c").write_text(SWITCH + self.code, "ascii")
        subprocess.run(["gcc", "-Og", "-fwrapv", "runner.c", "-o", "runner"], cwd=folder, check=True)

    def _next(self):
        self.count += 1
        return f"bug == {self.count}"

    def _at_each(self, pattern, edit):
        first, self.code = self.count + 1, re.sub(pattern, lambda _: edit(self._next()), self.code)
        return range(first, self.count + 1)

    def first_failure(self, bug, stages=VECTOR_STAGES):
        return next((stage for stage in stages if not self._passes(bug, stage)), None)

    def unnoticed(self, bugs, stages, but_in):
        """The lines of those that pass, outside one function."""
        spared = re.search(rf"^static \w+ {but_in}\([^;]*?^{{.*?^}}", self.code, re.DOTALL | re.MULTILINE)[0]
        lines = {bug: re.search(rf".*(SATURATE\({bug},|bug == {bug} ).*", self.code)[0] for bug in bugs}
        return [line for bug, line in lines.items() if line not in spared and not self.first_failure(bug, stages)]

    def _passes(self, bug, stage):
        """It stops the runner at the first block that differs."""
        folder = self.vectors.folder
        with (
            (folder / f"{stage}.in").open("rb") as asked,
            (folder / f"{stage}.out").open("rb") as wanted,
            subprocess.Popen([self.runner], stdin=asked, stdout=subprocess.PIPE, env={"BUG": str(bug)}) as running,
        ):
            same = all(running.stdout.read(len(block)) == block for block in iter(lambda: wanted.read(1 << 14), b""))
            running.kill()
        return same


@pytest.fixture(scope="module")
def planted(home, tmp_path_factory):
    needs("gcc")
    planted = Planted(home, tmp_path_factory.mktemp("planted"))
    assert planted.first_failure(0) is None
    return planted


@pytest.mark.parametrize(("bug", "name"), list(enumerate(BUGS, 1)), ids=list(BUGS))
def test_they_catch_a_usual_bug_and_point_to_it(planted, bug, name):
    stage, said = BUGS[name][2:]
    earlier = VECTOR_STAGES[: VECTOR_STAGES.index(stage)]
    assert stage == "monitor" or planted.first_failure(bug, earlier) is None  # no stage makes the chain's own calls
    verdict = check_stage(planted.vectors, stage, ["env", f"BUG={bug}", str(planted.runner)], 20)
    told = f"{verdict.difference.described([])} {verdict.hint}"
    assert re.search(said, told), told
    assert bool(verdict.scene) == (stage == "monitor")


@pytest.mark.slow
def test_they_fail_without_any_one_saturation(planted):
    assert len(planted.saturations) > 10
    # The fit's are guards that make its overflow proof simple. No window of int16 values reaches them.
    assert planted.unnoticed(planted.saturations, VECTOR_STAGES[::-1], but_in="glrt_fit") == []


@pytest.mark.slow
def test_they_fail_if_any_one_place_reads_the_first_leads_config(planted):
    assert len(planted.lead_reads) > 10
    # That one only decides whether to end a rest, and a monitor whose leads differ in `st_valid` does not rest.
    assert planted.unnoticed(planted.lead_reads, ["monitor"], but_in="alarms_take_beat") == []


def test_they_hold_every_rule_rate_status_and_kind(home):
    vectors = open_vectors(home / "vectors")
    events = [
        (vectors.answers.name(event), vectors.answers.values(event)) for event in decode(vectors.read("monitor", "out"))
    ]
    assert {name for name, _ in events} >= set(EVENT_KINDS)
    assert {values["kind"] for name, values in events if name == "beat"} == set(range(len(BEAT_KINDS)))
    assert {STATUSES[values["status"]] for name, values in events if name == "second"} == set(STATUSES)
    seconds, alarms, shifts = (
        [values for name, values in events if name == kind] for kind in ("second", "alarm", "shift")
    )
    for prefix, found in (
        ("STATE", {values["state"] for values in seconds}),
        ("MOVE", {values["baseline_move"] for values in seconds}),
        ("ENDING", {values["ending"] for values in alarms}),
        ("EVIDENCE", {values["evidence"] for values in alarms}),
        ("CAUSE", {values["cause"] for values in shifts}),
    ):
        codes = re.findall(rf"ISCHEMON_{prefix}_\w+ = (\d+)", (home / "ischemon.h").read_text("ascii"))
        assert found == set(map(int, codes)), prefix
    assert {values["rate_related"] for values in alarms} == {0, 1}
    configs = [tape.config for tape in corner_tapes().values()]
    assert {int(config["fs_hz"]) for config in configs} == set(NATIVE_RATES_HZ)
    assert {int(config["input_hz"]) for config in configs} == {0, *RAISED_RATES_HZ}
    assert {int(config["sensitivity"]) for config in configs} == set(range(len(SENSITIVITIES)))
    assert {RULES[config["rule"]] for config in configs} == set(RULES)


@pytest.mark.parametrize("options", [[], ["--corners", "a.hea"], ["--corners", "--rule", "st"]])
def test_they_take_no_recording_and_no_settings(tmp_path, capsys, options):
    assert main(["vectors", "--out", str(tmp_path), *options]) == 2
    assert "--corners" in capsys.readouterr().err
