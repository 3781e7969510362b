import json
import re
import shutil

import numpy as np
import pytest
from support.porting import needs_emulator

from ischemon.cli.main import main
from ischemon.porting.worst_hour import worst_hour


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    needs_emulator()
    path = str(tmp_path_factory.mktemp("profile") / "a.hea")
    assert main(["simulate", "--out", path, "--duration", "12", "--fs", "250", "--leads", "V2"]) == 0
    return path


def test_a_copied_target_gives_the_figures_and_a_page(recording, tmp_path, capsys):
    assert main(["profile", "--target", "ibex", "--print-target"]) == 0
    text = capsys.readouterr().out.replace("run_ua_per_mhz = 50", "run_ua_per_mhz = 20").replace('"ibex"', '"<b>mine"')
    (tmp_path / "mine.toml").write_text(text, encoding="utf-16")
    options = ["--clock", "2", "--battery", "500", "--budget", "1e6", "--report", str(tmp_path / "p.html"), "--json"]
    assert main(["profile", recording, "--target", str(tmp_path / "mine.toml"), *options]) == 0
    result = json.loads(capsys.readouterr().out)
    beat = result["cycles_per_beat"]
    assert result["bit_exact"] is True
    assert sum(result["stages"].values()) == pytest.approx(beat["mean"], abs=1)
    assert beat["mean"] <= beat["p99"] <= beat["max"]
    assert result["ram_bytes"] == result["state_bytes"] + result["stack_bytes"]
    per_second = beat["mean"] * result["beats"] / 12
    assert result["duty_cycle"] == pytest.approx(per_second / 2e6, rel=1e-4)
    assert result["current_ua"] == pytest.approx(per_second * 20e-6, rel=1e-4)
    assert result["battery_share_per_year"] == pytest.approx(result["current_ua"] * 8.766 / 500)
    assert result["attentive_share"] == 1
    assert 1000 < result["life_cycle_flash_bytes"] < result["flash_bytes"] / 5
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "within the budget" in page
    assert "<b>mine" not in page


def test_an_exceeded_budget_exits_with_1(recording, capsys):
    assert main(["profile", recording, "--target", "ibex", "--budget", "1000", "--no-worst-hour"]) == 1
    out, err = capsys.readouterr()
    assert "over budget" in err
    assert "modelled" in out


def test_the_worst_hour_is_that_of_a_hard_heart_and_any_figure_can_be_limited(recording, tmp_path, capsys):
    limits = ["--limit", "flash_bytes=1e6", "--limit", "cycles_per_beat.max=10"]
    assert main(["profile", recording, "--target", "ibex", "--json", *limits]) == 1
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert [(check["key"], check["within"]) for check in result["limits"]] == [
        ("flash_bytes", True),
        ("cycles_per_beat.max", False),
    ]
    assert f"cycles_per_beat.max is {result['cycles_per_beat']['max']:,}, over its limit of 10" in err
    hours = result["hour_second_cycles"]
    assert hours["this recording"] == result["mean_second_cycles"]
    assert result["worst_hour_second_cycles"] == hours[result["worst_hour_cause"]] == max(hours.values())
    assert result["worst_hour_second_cycles"] > 1.3 * result["mean_second_cycles"]

    (tmp_path / "saved.json").write_text(json.dumps(result | {"stack_bound_bytes": None}), encoding="utf-8")
    for limit, status, message in (
        (f"ram_bytes={result['ram_bytes']}", 0, ""),
        (f"ram_bytes={result['ram_bytes'] - 1}", 1, "over its limit"),
        ("ram_byte=1", 2, "did you mean 'ram_bytes'"),
        ("cycles_per_beat=1", 2, "such as cycles_per_beat.mean"),
        ("bit_exact=1", 2, "no figure"),
        ("stack_bound_bytes=1", 2, "has no value"),
        ("ram_bytes=nan", 2, "a key of the JSON and a number"),
        ("4096", 2, "a key of the JSON and a number"),
    ):
        assert main(["profile", str(tmp_path / "saved.json"), "--limit", limit]) == status
        assert message in capsys.readouterr().err


def test_the_worst_hour_of_a_long_recording_is_found():
    recorded = np.repeat([100, 900, 100], [5000, 1800, 5000])
    assert worst_hour(recorded, np.full(200, 400), recorded.mean(), 1)["worst_hour_second_cycles"] == 500


@pytest.mark.slow
def test_an_edit_is_reported_where_it_differs_and_by_what_it_costs(recording, tmp_path, capsys):
    assert main(["export-c", "--out", str(tmp_path), "--trim", "--own", "angles"]) == 0
    shutil.copy(tmp_path / "examples" / "cordic_angles.h", tmp_path / "own_angles.h")
    command = ["profile", recording, "--target", "cortex-m0plus", "--no-worst-hour", "--json"]
    saved = {}
    for name, options, status in (("ours", [], 0), ("mine", ["--source", str(tmp_path), "--against"], 1)):
        assert main([*command, *options]) == status
        out, err = capsys.readouterr()
        (tmp_path / f"{name}.json").write_text(out, encoding="utf-16")  # as PowerShell redirects
        saved[name] = json.loads(out)
    ours, mine = saved.values()
    assert "field angle_" in err
    assert (mine["bit_exact"], mine["output"]["within_bounds"]) == (False, True)
    changes = mine["against"]
    assert list(changes["functions"])[:1] == ["cordic_q12"]
    assert max(changes["stages"], key=lambda stage: abs(changes["stages"][stage]["change"])) == "angles"
    assert changes["stages"]["angles"]["against"] == ours["stages"]["angles"]
    assert main(["profile", str(tmp_path / "mine.json"), "--against", str(tmp_path / "ours.json"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["against"]["stages"] == changes["stages"]
    assert main(["profile", str(tmp_path / "mine.json"), "--against", str(tmp_path / "Makefile")]) == 2


OWN_MONITOR = """
#include <string.h>
#include "ischemon.h"
int work(int n);
static int32_t pushes = 5;
int32_t ischemon_monitor_bytes(const ischemon_config_t *config) { return 64; }
int32_t ischemon_monitor_init(void *m, const ischemon_config_t *c, const ischemon_lead_config_t *l) {
    memset(m, 0, 64);
    return pushes - 5;
}
void ischemon_monitor_rewind(void *m, uint32_t sample) {}
void ischemon_monitor_push(void *m, const int16_t *x, int32_t n, ischemon_sink_t sink, void *context) {
    pushes += work(n);
}
void ischemon_monitor_flush(void *m, ischemon_sink_t sink, void *context) {}
int32_t ischemon_monitor_saturations(const void *m) { return pushes; }
"""
DEEP = "static int deep(int n) { volatile char a[300]; a[n] = 1; return a[0]; } int (*volatile hook)(int) = deep;"


def profile_own(recording, folder, work):
    (folder / "mine.c").write_text(OWN_MONITOR, "ascii")
    (folder / "work.c").write_text(work, "ascii")
    (folder / "trial.c").write_text("#include <absent.h>\nint main(void) {}", "ascii")
    return main(
        ["profile", recording, "--target", "cortex-m0plus", "--source", str(folder), "--no-worst-hour", "--json"]
    )


def test_files_of_the_users_own_are_timed_with_their_globals_and_pointers(recording, tmp_path, capsys):
    assert profile_own(recording, tmp_path, DEEP + "int work(int n) { return n > 999 ? hook(n) : 1; }") == 1
    result = json.loads(capsys.readouterr().out)
    assert (result["state_bytes"], result["global_bytes"]) == (64, 8)
    assert result["stack_bytes"] < 100 < 300 < result["stack_bound_bytes"] < 400
    assert result["stack_bound_calls"] == ["ischemon_monitor_push", "work", "deep"]
    assert result["output"]["tolerance"]["same_beats"] is False


@pytest.mark.parametrize(
    ("work", "status", "message"),
    [
        ("int work(int n) { return n +; }", 2, r"work.c:1:\d+: error"),
        ("int rest(int n) { return n; }", 2, r"undefined symbol: work"),
        ("int work(int n) { return *(volatile int *)0x70000000; }", 1, r"in work \(work.c\): Invalid memory read"),
        ('int work(int n) { for (;;) { __asm__ volatile(""); } }', 1, r"in work \(work.c\): it hung"),
        ("int work(int n) { volatile int a = n; return a > 999 ? work(a / 2) + work(a / 3) : 1; }", 1, "work may call"),
    ],
    ids=["syntax", "missing", "fault", "hang", "recursion"],
)
def test_trouble_in_the_users_c_is_named(recording, tmp_path, capsys, work, status, message):
    assert profile_own(recording, tmp_path, work) == status
    assert re.search(message, capsys.readouterr().err)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--target", "cortex-m5"], "choose from cortex-m0plus"),
        (["--target", "ibex", "--source", "absent"], "absent: is not a folder"),
        ([], "--target is needed"),
        (["--target", "absent.toml"], "absent.toml"),
        (["--target", "ibex", "--cc", "no-such-cc"], "no-such-cc not found"),
        (["--target", "ibex", "--cflags=--no-such-flag"], "the compiler failed"),
    ],
)
def test_what_cannot_be_built_is_bad_input(recording, capsys, options, message):
    assert main(["profile", recording, *options]) == 2
    assert message in capsys.readouterr().err
