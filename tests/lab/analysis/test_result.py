import pickle
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import ischemon
from ischemon.simulator import Scenario, simulate

LEADS = ["=V3", "NA"]


@pytest.fixture(scope="module")
def recording():
    scenario = Scenario(duration_s=200, fs=250, channels=("V3", "V4"), occlusions_s=((80, 200),))
    return ischemon.Recording(simulate(scenario).signals_mv, 250, LEADS)


@pytest.fixture(scope="module")
def result(recording):
    return ischemon.analyze(recording, baseline_s=40, exclude=(50, 55))


def assert_equal(first, second):
    assert first.summary == second.summary
    for table in ("beats", "series", "alarms", "shifts"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table))


def test_what_is_saved_is_loaded(result, tmp_path):
    assert len(result.alarms) == 1
    result.save(tmp_path / "pig")
    assert_equal(ischemon.Result.load(tmp_path / "pig"), result)
    assert_equal(pickle.loads(pickle.dumps(result)), result)
    labelled = ischemon.Result(result.beats.assign(phase="rest"), result.series, result.alarms, result.summary)
    with pytest.raises(ischemon.InputError, match="numbers only, and 'phase'"):
        labelled.save(tmp_path / "pig")
    assert_equal(ischemon.Result.load(tmp_path / "pig"), result)


def test_a_result_of_the_first_release_is_loaded_plotted_and_saved_whole(tmp_path):
    stored = ischemon.Result.load(Path(__file__).parents[2] / "compatibility" / "format1" / "result")
    stored.plot(tmp_path / "a.png")
    stored.save(tmp_path / "again")
    assert_equal(ischemon.Result.load(tmp_path / "again"), stored)


def test_epochs_count_from_their_times(result):
    epochs = result.epochs({"rest": 30, "occlusion": 80, "late": 199}, before_s=2, after_s=60)
    own = epochs[epochs["lead"] == "NA"].groupby("epoch", sort=False)["epoch_time_s"]
    assert own.agg(list).to_dict() == {"rest": [*range(-2, 61)], "occlusion": [*range(-2, 61)], "late": [-2, -1, 0, 1]}
    late = epochs.query("epoch == 'occlusion' and epoch_time_s == 60").iloc[:, 2:].reset_index(drop=True)
    pd.testing.assert_frame_equal(late, result.series.query("time_s == 140").reset_index(drop=True))
    alarms = result.epochs([10, 80], 0, 60, "alarms")
    assert alarms[["epoch", "epoch_time_s"]].to_numpy().tolist() == [[1, result.alarms["time_s"][0] - 80]]
    assert list(result.epochs([], 1, 1, "beats")) == list(result.epochs(80, 1, 1, "beats"))
    with pytest.raises(ischemon.InputError, match="80000 s lies outside"):
        result.epochs([80_000], 10, 10)


def test_the_plots_hold_the_tables_values(result, recording, tmp_path):
    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = result.plot(leads="NA")
    assert pyplot.gcf() is figure
    pyplot.close(figure)
    rows = result.series[result.series["lead"] == "NA"]
    for line, column in zip(figure.axes[0].lines, ("st60_uv", "st60_baseline_uv"), strict=True):
        assert line.get_ydata() == pytest.approx(rows[column], nan_ok=True)
    shaded = {patch.get_label(): patch.get_x() for patch in reversed(figure.axes[0].patches)}
    assert shaded == {"episode": result.alarms["time_s"][0], "not monitored": 50}
    axes = result.plot_beats(recording, 150, 155, tmp_path / "a.svg").axes[1]
    (ends,) = (line.get_xdata() for line in axes.lines if line.get_label() == "QRS end")
    assert ends.tolist() == result.beats.query("lead == 'NA' and 150 < qrs_end_s < 155")["qrs_end_s"].tolist()
    with pytest.raises(ischemon.InputError, match="did you mean 'st60_uv'"):
        result.plot(columns="st60")
