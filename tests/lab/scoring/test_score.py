import json
import math

import numpy as np
import pytest
import wfdb
from support.bench_files import BEATS_S, EPISODE_S, write_wfdb

from ischemon.analysis.saved import SavedResult
from ischemon.cli.main import main
from ischemon.scoring.reference import read_reference
from ischemon.scoring.scores import EpisodeScore, match


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scored")
    headers = [write_wfdb(folder / "in" / name) for name in ("pig", "dog")]
    assert main(["analyze", *headers, "--out", str(folder), "--baseline", "40", "--no-report", "--annotations"]) == 0
    return folder


def annotate(path, notes):
    """`notes` holds time, symbol and perhaps a comment."""
    times_s, symbols, comments = zip(*sorted(((*note, "")[:3] for note in notes), key=lambda n: n[0]), strict=True)
    samples = np.rint(np.array(times_s) * 1000).astype(int)
    wfdb.wrann("x", "x", samples, list(symbols), aux_note=list(comments), fs=1000, write_dir=str(path.parent))
    return path.with_name("x.x").rename(path)


def score(capsys, *args):
    capsys.readouterr()
    assert main(["score", *map(str, args)]) == 0
    assert capsys.readouterr().out
    assert main(["score", *map(str, args), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_matches_are_one_to_one_and_closest_first():
    assert match(np.array([1.0, 1.1, 2.0, 3.0]), np.array([0.5, 1.08, 2.151, 2.86, 3.1])).tolist() == [-1, 1, -1, 4]
    assert match(np.array([1.0]), np.array([])).tolist() == [-1]


def test_beats_by_ec57_pooled_over_records(out, tmp_path, capsys):
    notes = [(time_s + 0.1, "N") for time_s in np.delete(BEATS_S, [5, 100, *range(200, 210)])]
    notes += [(BEATS_S[150] + 0.45, "V"), (BEATS_S[200] - 0.3, "["), (BEATS_S[209] + 0.3, "]"), (50, "+", "(N")]
    files = [annotate(tmp_path / "pig.atr", notes), annotate(tmp_path / "dog.atr", [(t, "L") for t in BEATS_S])]
    scores, n_scored = score(capsys, out, *files, "--start", 30), int((BEATS_S >= 30).sum())
    pig, total = scores["records"]["pig"]["beats"], scores["total"]["beats"]
    assert [pig[key] for key in ("reference", "missed", "extra")] == [n_scored - 10, 1, 1]
    assert pig["by_class"]["V"]["missed"] == 1
    assert total["sensitivity_percent"] == pytest.approx(100 - 100 / (2 * n_scored - 10), abs=1e-3)


def test_boundary_errors_in_the_lead_that_the_file_names(out, tmp_path, capsys):
    beats = SavedResult(out / "pig").table("beats").query("lead == 'V5'").iloc[10:30]
    ends_s = beats["t_end_s"] + np.tile([0.010, 0.020], 10)
    notes = [*((t, "t") for t in beats["t_peak_s"]), *((t, ")") for t in ends_s), (BEATS_S[50] + 0.5, "t")]
    total = score(capsys, out / "pig", annotate(tmp_path / "pig.v5", [*notes, (BEATS_S[50] + 0.6, ")")]))["total"]
    expected = {"reference": 21, "found_percent": 95.238, "mean_ms": -15, "sd_ms": 5, "mean_record_sd_ms": 5}
    assert total == {"beats": None, "boundaries": {"t_end_s": expected}, "episodes": None}


def test_a_result_scores_perfectly_against_its_own_annotations(out, capsys):
    total = score(capsys, out / "pig", *(out / "pig" / f"pig.{name}" for name in ("qrs", "wave", "st")))["total"]
    assert total["beats"]["sensitivity_percent"] == total["beats"]["predictivity_percent"] == 100
    assert {(each["found_percent"], each["sd_ms"]) for each in total["boundaries"].values()} == {(100, 0)}
    assert (
        total["episodes"]["duration_sensitivity_percent"] == total["episodes"]["duration_predictivity_percent"] == 100
    )


def test_episodes_of_several_leads_merge_and_may_be_cut(out, tmp_path, capsys):
    notes = [(20, "ST1-)"), (EPISODE_S[0], "(ST0+"), (130, "(ST1-"), (140, "AST0+200"), (150, "ST0+)"), (160, "(T0+")]
    file = annotate(tmp_path / "pig.atr", [(t, "s", text) for t, text in [*notes, (210, "ST1-)"), (320, "(ST0+")]])
    assert read_reference(file, 250).episodes == [(0, 20), EPISODE_S, (320, math.inf)]
    episodes = score(capsys, out / "pig", file)["total"]["episodes"]
    assert [episodes[key] for key in ("reference", "caught", "unexplained")] == [3, 1, 0]
    assert episodes["median_delay_s"] == SavedResult(out / "pig").alarms["time_s"][0] - EPISODE_S[0]


def test_episode_figures():
    episodes = EpisodeScore()
    episodes.add([(100, 200), (500, 600)], [(50, 150), (650, 700), (900, math.inf)], (0, 1000), monitored_s=900)
    figures = episodes.figures()
    assert [figures[key] for key in ("caught", "median_delay_s", "unexplained", "unexplained_per_hour")] == [
        1,
        -50,
        1,
        4,
    ]
    assert (figures["duration_sensitivity_percent"], figures["duration_predictivity_percent"]) == (25, 20)


def test_bad_files_are_named(out, tmp_path, capsys):
    good = annotate(tmp_path / "pig.atr", [(1, "N")])
    (tmp_path / "pig.cut").write_bytes(good.read_bytes()[:-3])
    (tmp_path / "newer").mkdir()
    (tmp_path / "newer" / "summary.json").write_text('{"format_version": 2}')
    for args, message in [
        ((out, tmp_path / "pig.cut"), "pig.cut: is not a whole WFDB annotation file"),
        ((out, out / "in" / "pig.hea"), "pig.hea: is not"),
        ((out, tmp_path / "pig.absent"), "no such file"),
        ((out, tmp_path / "cat.atr"), "cat: holds no summary.json"),
        ((out / "pig", good, tmp_path / "dog.atr"), "several records"),
        ((tmp_path / "newer", good), "has version 2"),
        ((out, out / "pig" / "pig.wave", "--lead", "V55"), "did you mean 'V5'"),
    ]:
        assert main(["score", *map(str, args)]) == 2
        assert message in capsys.readouterr().err
