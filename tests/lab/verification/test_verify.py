import numpy as np
import pytest
from support import pages
from support.hearts import draw, steady
from support.porting import BRISK_OPTIONS, hostile_tape

from ischemon.cli.main import main
from ischemon.targets.stages import STAGES
from ischemon.verification import run as verification_run


def write_csv(path, x_mv, names=("I", "II")):
    np.savetxt(path, x_mv, "%.3f", ",", header=",".join(names), comments="", encoding="utf-8")
    return path, "--fs", 250, "--unit", "mV"


def test_an_occlusion_agrees_in_every_stage_and_end_to_end(verify, occlusion):
    status, summary, said = verify(occlusion, "--calls", 100, *BRISK_OPTIONS)
    assert (status, summary["passed"], summary["failures"]) == (0, True, {})
    assert "agrees with float in all 12 stages" in said
    assert list(summary["stages"]) == [stage for stage in STAGES if stage != "front"]
    for stage in summary["stages"].values():
        assert stage["status"] == "agrees"
        assert 0 < stage["calls_compared"] <= stage["calls"]
    assert summary["end_to_end"]["alarms"]["same"] == summary["end_to_end"]["alarms"]["total"] > 0
    assert summary["end_to_end"]["beats"]["fraction"] == 1

    slope = summary["stages"]["slopes"]["values"]["up slope"]
    worst = slope["worst"]
    assert 0.4 < worst["error_lsb"] <= worst["bound_lsb"] < 0.6
    assert worst["error"] == pytest.approx(worst["error_lsb"] / 4096 * 1 / 2)  # 1 uV a step, 2 ms a sample
    assert (slope["unit"], slope["snr_db"] > 90, worst["lead"] in ("V2", "V4")) == ("uV/ms", True, True)
    assert 0 < worst["time_s"] < 90


@pytest.mark.parametrize("rule", ["angles", "st", "index"])
def test_the_published_rules_agree(verify, occlusion, rule):
    status, summary, _ = verify(occlusion, "--calls", 10, "--rule", rule, *BRISK_OPTIONS)
    assert (status, summary["stages"]["alarms"]["status"]) == (0, "agrees")


def test_a_stage_that_is_never_reached_is_not_said_to_agree(verify, occlusion, tmp_path):
    status, summary, said = verify(occlusion, "--end", 3, "--calls", "all")
    assert all(stage["calls_compared"] == stage["calls"] for stage in summary["stages"].values())
    assert (status, summary["stages"]["glrt"]["status"], summary["stages"]["st"]["status"]) == (
        0,
        "not compared",
        "agrees",
    )
    assert summary["stages"]["alarms"]["status"] == "not compared"
    assert "the rest were not compared" in said
    status, summary, _ = verify(*write_csv(tmp_path / "flat.csv", np.zeros((1000, 2))))
    assert (status, [name for name, stage in summary["stages"].items() if stage["status"] == "agrees"]) == (
        0,
        ["beats"],
    )
    assert summary["end_to_end"]["beats"] == {"same": 0, "total": 0, "fraction": None, "differ_at_s": []}


def test_rails_noise_and_gaps_do_not_differ(verify, tmp_path):
    frames = hostile_tape(250, 1).frames[:, :2]
    arguments = write_csv(tmp_path / "hostile.csv", np.where(frames == -32768, np.nan, frames / 1000))
    status, summary, _ = verify(*arguments, "--calls", 30, *BRISK_OPTIONS)
    assert (status, summary["failures"]) == (0, {})


def test_a_saturation_is_reported_and_is_no_failure(verify, tmp_path):
    x_mv = 150 * draw(steady(70, 15), 15, 250, st=0.4)  # the series holds ST to 32.767 mV
    status, summary, said = verify(*write_csv(tmp_path / "huge.csv", x_mv), "--calls", 10)
    assert status == 0
    assert any(row["saturations"] and row["greatest"] > row["limit"] == 32767 for row in summary["ranges"])
    assert summary["saturations"] > 0
    assert "held at their limit" in said


@pytest.mark.parametrize("record", ["egm/unipolar_1", "egm/avnrt", "mitdb/106", "ludb/1"])
def test_real_recordings_agree(verify, data, record):
    status, summary, _ = verify(data / f"{record}.hea", "--end", 60, "--calls", 30)
    assert (status, summary["stages"]["slopes"]["status"]) == (0, "agrees")


def test_the_rules_agree_where_noise_and_a_change_of_rate_both_raise_the_threshold(verify, data):
    assert verify(data / "qtdb" / "sele0606.hea", "--end", 460, "--calls", 30)[1]["failures"] == {}


def test_ties_are_counted_and_placed(verify, data):
    status, summary, _ = verify(data / "edb" / "e0103.hea", "--end", 200, "--calls", 80)
    tied = [each for stage in summary["stages"].values() for each in stage["decisions"].values() if each["ties"]]
    assert status == 0
    assert tied
    assert all(each["first_tie"]["fixed"] != each["first_tie"]["float"] for each in tied)


@pytest.mark.parametrize("option", ["--calls=0", "--adc-bits=17", "--adc-bits=1.5", "--adc-range=nan", "--adc-rate="])
def test_bad_options_are_refused(occlusion, option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["verify", str(occlusion), option])
    assert option.partition("=")[0] in capsys.readouterr().err


def test_a_front_end_that_ruins_the_control_is_a_loss_and_no_error(verify, occlusion):
    options = ("--end", 5, "--calls", 5, "--adc-bits", "4,16", "--adc-range", 200)
    status, summary, said = verify(occlusion, "--control", occlusion, *options)
    assert (status, [row["beats"]["fraction"] for row in summary["front_ends"]]) == (0, [0, 1])
    assert said.count("the control gives no baseline") == 1


def test_a_recording_too_long_to_hold_is_refused(verify, occlusion, monkeypatch):
    monkeypatch.setattr(verification_run, "MOST_SAMPLES", 20_000)
    status, _, said = verify(occlusion)
    assert status == 2
    assert "up to 20 s with --start and --end" in said


def test_the_terminal_and_the_page_show_every_part_and_keep_names_as_text(tmp_path, capsys):
    arguments = write_csv(tmp_path / "a.csv", draw(steady(70, 12), 12, 250), ["<script>x</script>", "II"])
    page = tmp_path / "verify.html"
    assert main(["verify", *map(str, arguments), "--calls=20", "--adc-bits=8,12", "--ranges", f"--report={page}"]) == 0
    printed, shown = capsys.readouterr().out, pages.text_of(page)
    for text in (
        "worst LSB",
        "SNR dB",
        "ties",
        "boundaries within 4 ms",
        "Envelope.total",
        "high-pass Hz",
        "<script>x",
    ):
        assert text in printed
        assert text in shown
    bars = pages.figures_of(page)[0]["data"]
    assert 0.5 < max(trace["y"].max() for trace in bars) <= 1
    browser = pages.start_chromium()
    try:
        pages.open_cleanly(browser, page)
    finally:
        browser.quit()
