"""Saving a monitor, going on from it, and changing it while it runs."""

import contextlib
import json
from pathlib import Path

import pytest
from support.bench_files import NAMES, counts, recording, summary_in
from support.sessions import FRAMES, FS, live, new_session, played, table

import ischemon
from ischemon.cli.main import main
from ischemon.core.monitor import Monitor as Core
from ischemon.live import saving
from ischemon.live.board import Board
from ischemon.settings.model import SPECS, THRESHOLDS
from ischemon.settings.records import LeadSetup, exact_records

COLD = [option for option in FRAMES if option != "--prime"]
STORED = Path(__file__).parents[2] / "compatibility" / "format1" / "state.json"


def monitor_after(end_s, **keywords):
    monitor = ischemon.Monitor(FS, **{"leads": NAMES, "step_uv": 5, "baseline_s": 40, **keywords})
    monitor.push(recording().signals_mv[: end_s * FS])
    return monitor


@pytest.mark.parametrize("reset_s", [125, 180])
def test_a_reset_in_an_occlusion_loses_no_alarm(reset_s):
    (expected,) = monitor_after(330).summary["episodes"]
    resumed = monitor_after(0)
    resumed.restore(monitor_after(reset_s).save())
    was_open = reset_s > expected["time_s"]
    assert len(resumed.summary["episodes"]) == was_open
    alarms = resumed.push(recording().signals_mv[reset_s * FS :]).alarms
    assert alarms["end_s"].isna().tolist() == [True] * (not was_open) + [False]
    (episode,) = resumed.summary["episodes"]
    assert episode["time_s"] == (0 if was_open else pytest.approx(expected["time_s"] - reset_s, abs=40))
    assert episode["end_s"] == pytest.approx(expected["end_s"] - reset_s, abs=40)


def test_a_stream_resumes_from_the_folder_of_the_last(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    counts().tofile("raw.bin")
    assert main(["stream", "raw.bin", *COLD, "--end", "170", "--state", "state.json"]) == 0
    assert main(["stream", "raw.bin", *COLD, "--state", "state.json"]) == 2
    capsys.readouterr()
    counts()[175 * FS : 200 * FS].tofile("later.bin")
    assert main(["stream", "later.bin", *COLD, "--resume", "state.json", "--state", "state.json", "--out", "b"]) == 0
    out = capsys.readouterr().out
    assert table(out, "alarm").empty and len(table(out, "start")["resumed_episodes"][0]) == 1
    assert [(episode["time_s"], episode["end_s"]) for episode in summary_in(tmp_path / "b")["episodes"]] == [(0, None)]
    counts()[200 * FS :].tofile("last.bin")
    assert main(["stream", "last.bin", *COLD, "--resume", "b/state.json"]) == 0
    assert table(capsys.readouterr().out, "alarm_end")["ending"].tolist() == ["recovered"]


def test_a_crash_leaves_a_recent_state_and_the_view_shows_its_alarm(tmp_path, monkeypatch):
    def crash():
        raise SystemExit

    session = new_session()
    monkeypatch.setattr(saving, "wall_s", lambda: session.chain.time_s)
    state = saving.StateFile(tmp_path / "state.json", session.chain, pytest.fail)
    monkeypatch.setattr(saving, "STATE_EVERY_S", 20)
    with pytest.raises(SystemExit):
        played(session, [*live(counts(), 0, 181, part_s=1), crash], state.take)
    saved_s = [s for s in range(161, 182) if monitor_after(s).save() == (tmp_path / "state.json").read_bytes()]
    assert saved_s
    resumed = new_session()
    resumed.chain.restore("state", (tmp_path / "state.json").read_bytes())
    assert len(Board("test", resumed).state()["alarms"]) == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"step_uv": 2.5}, r"LSBs in uV of 5.0, 5.0, not 2.5, 2.5; see --step"),
        ({"leads": NAMES[::-1]}, "the leads V2, V5, not V5, V2"),
        ({"species": "pig"}, "for a human, not a pig"),
        ({"prime": True}, "without priming"),
    ],
)
def test_a_state_of_other_leads_or_scaling_is_refused(keywords, message):
    with pytest.raises(ischemon.InputError, match=message):
        monitor_after(0, **keywords).restore(monitor_after(50).save())


def test_a_damaged_or_newer_state_is_refused_and_changes_nothing():
    saved, monitor = monitor_after(50).save(), monitor_after(0)
    for damaged in (b"", b"[]", b"\xff\x00", saved[:-40], saved.replace(b'"V5"', b'"V6"')):
        with pytest.raises(ischemon.InputError, match="damaged"):
            monitor.restore(damaged)
    with pytest.raises(ischemon.InputError, match="has version 99"):
        monitor.restore(json.dumps(json.loads(saved) | {"format_version": 99}).encode())
    monitor.restore(saved.decode().replace("\n", "\r\n").encode("utf-16"))
    with pytest.raises(ischemon.InputError, match="before the first sample"):
        monitor_after(1).restore(saved)


def test_a_stored_state_of_format_1_resumes():
    monitor = monitor_after(0)
    monitor.restore(STORED.read_bytes())
    assert monitor.push(recording().signals_mv[180 * FS :]).alarms["ending"].tolist() == ["recovered"]


@pytest.mark.parametrize(("first_uv", "then_uv", "n_episodes"), [(70, 2000, 0), (2000, 70, 1)])
def test_a_changed_threshold_acts_as_if_set_from_the_start(first_uv, then_uv, n_episodes):
    monitor = monitor_after(100, st_shift_uv=first_uv)
    monitor.set_thresholds(st_shift_uv=then_uv)
    monitor.set_thresholds(clear_s=30, baseline_s=40)  # keeps the first change, and passes a setting that stays
    monitor.push(recording().signals_mv[100 * FS :])
    assert len(monitor.summary["episodes"]) == n_episodes
    assert monitor.summary["episodes"] == monitor_after(330, st_shift_uv=then_uv, clear_s=30).summary["episodes"]


def test_a_refused_threshold_changes_nothing():
    monitor = monitor_after(100)
    for change, message in [
        ({"notch_hz": 50}, "cannot change notch_hz, only sensitivity, st_shift_uv, "),
        ({"sustain_s": 0}, "sustain_s must be"),
        ({"clear": 5}, "no setting 'clear'"),
    ]:
        with pytest.raises(ischemon.InputError, match=message):
            monitor.set_thresholds(st_shift_uv=2000, **change)
    monitor.set_thresholds()
    assert monitor.push(recording().signals_mv[100 * FS :]).alarms["ending"].dropna().tolist() == ["recovered"]
    monitor.flush()
    for call in (monitor.set_thresholds, monitor.relearn):
        with pytest.raises(ischemon.InputError, match="flushed"):
            call()


def test_the_thresholds_are_the_settings_that_the_core_lets_change():
    settings = ischemon.Settings(rule="angles").resolved()
    leads = [LeadSetup(name, 5, name) for name in ("V2", "II", "V5", "I")]
    others = {"preset": "intracardiac", "rule": "st", "sensitivity": "high", "slope_window_ms": 16}
    watches = {name for name in SPECS if name.startswith("watch")}  # they have records of their own
    accepted = set()
    for name in SPECS.keys() - watches - {"species", "notch_hz", "tuned_fs_hz", "tuned_leads"}:  # not in the core
        value = getattr(settings, name)
        other = others.get(name) or (not value if isinstance(value, bool) else value + 2 if value else 1)
        core = Core(*exact_records(settings, FS, leads).rounded())
        with contextlib.suppress(ValueError):
            core.set_thresholds(*exact_records(settings.replace(**{name: other}), FS, leads).rounded())
            accepted.add(name)
    assert accepted == set(THRESHOLDS)


def test_a_change_that_borrows_a_delta_is_warned_of_once():
    monitor = monitor_after(0, rule="st", scale_free=True)
    assert not any("Romero" in warning for warning in monitor.summary["warnings"])
    monitor.set_thresholds(scale_free=False)
    monitor.set_thresholds(clear_s=30)
    assert sum("Romero" in warning for warning in monitor.summary["warnings"]) == 1


def test_relearning_closes_the_episode_and_takes_the_new_level():
    monitor = monitor_after(160)
    monitor.relearn()
    update = monitor.push(recording().signals_mv[160 * FS : 205 * FS])
    assert update.alarms["ending"].tolist() == ["restarted"] and update.alarms["end_s"][0] == pytest.approx(160, abs=1)
    first = update.series[update.series["lead"] == NAMES[0]]
    assert first["status"].iloc[0] == "learning" and monitor.status == "monitoring"
    assert first["st60_baseline_uv"].iloc[-1] == pytest.approx(first["st60_uv"].iloc[-1], abs=10)
    assert first["st60_baseline_uv"].iloc[-1] > 200
