import json
import math

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from support.bench_files import BEATS_S, EPISODE_S, counts, write_wfdb

from ischemon.analysis.saved import SavedResult
from ischemon.cli.main import main
from ischemon.errors import InputError
from ischemon.readers.binary.wfdb_annotations import Note, encoded, read_notes
from ischemon.scoring.reference import read_reference
from ischemon.scoring.scores import Ec57EpisodeScore, EpisodeScore, match
from ischemon.scoring.st_labels import StChange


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
    expected["predictivity_percent"] = 100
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


def labelled(path, labels):
    return read_reference(annotate(path, [(time_s, "s", text) for time_s, text in labels]), 250)


def test_long_term_st_labels_keep_their_cause_lead_and_extremum(tmp_path):
    labels = [(1, "GRST0"), (2, "LRST1-20"), (10, "(st0-50"), (15, "(st2+55"), (20, "ast0-138"), (30, "st0-46)")]
    labels += [(40, "st2+49)"), (50, "(rtst1-51"), (55, "artst1-90"), (60, "rtst1-50)"), (70, "sst1"), (80, "sccst0")]
    reference = labelled(tmp_path / "a.sta", [*labels, (85, "noi0"), (86, "(urd0"), (87, "urd0)"), (90, "(st0-53")])
    assert reference.st_changes == [
        StChange("ischemia", 0, 10, 30, [(20, -138)]),
        StChange("ischemia", 2, 15, 40),
        StChange("rate", 1, 50, 60, [(55, -90)]),
        StChange("axis", 1, 70, 70),
        StChange("conduction", 0, 80, 80),
        StChange("ischemia", 0, 90, math.inf),
    ]
    assert reference.episodes == [(10, 40), (90, math.inf)]


def test_the_european_databases_lower_case_comments_are_no_ischemia(tmp_path):
    reference = read_reference(annotate(tmp_path / "a.atr", [(1, '"', "(st0+"), (9, '"', "st0+)")]), 250)
    assert (reference.st_changes, reference.episodes) == ([StChange("axis", 0, 1, 9)], [])


def test_real_long_term_st_labels(data):
    rate_related, ischemic = (read_reference(data / "ltstdb" / f"{name}.sta", 1) for name in ("s20011", "s30701"))
    assert sorted(change.cause for change in rate_related.st_changes) == ["axis"] * 7 + ["rate"] * 20
    assert ischemic.episodes == [(19159750 / 250, 19607250 / 250), (19991750 / 250, math.inf)]


def test_an_alarm_on_a_rate_related_episode_is_unexplained_and_says_why(out, tmp_path, capsys):
    file = annotate(tmp_path / "pig.sta", [(EPISODE_S[0], "s", "(rtst0+51"), (EPISODE_S[1], "s", "rtst0+49)")])
    episodes = score(capsys, out / "pig", file)["total"]["episodes"]
    assert (episodes["reference"], episodes["unexplained"], episodes["unexplained_by_cause"]) == (0, 1, {"rate": 1})
    assert (episodes["ec57"]["alarms"], episodes["ec57"]["gross"]["episode_predictivity_percent"]) == (1, 0)


@pytest.mark.parametrize(
    ("alarms", "detected", "true_alarms"),
    [
        ([(497, 600)], 0, 0),  # 3 % of the episode
        ([(450, 600)], 1, 0),  # half of it
        ([(451, 520)], 0, 1),
        ([(400, 415), (430, 445), (460, 480)], 1, 3),  # half of it in pieces
        ([(419, 421)], 1, 1),  # its extremum
        ([(100, 200), (290, 430)], 1, 0),  # the first five minutes count for nothing
    ],
)
def test_ec57_asks_for_half_an_episode_or_its_extremum(tmp_path, alarms, detected, true_alarms):
    labels = [(100, "(ST0+"), (200, "ST0+)"), (400, "(ST1-"), (420, "AST1-200"), (500, "ST1-)")]
    episodes = Ec57EpisodeScore()
    episodes.add(labelled(tmp_path / "a.atr", labels), alarms, (300, 1000))
    assert [episodes.figures()[key] for key in ("reference", "detected", "true_alarms")] == [1, detected, true_alarms]


@pytest.mark.parametrize(
    ("alarm_s", "span", "detected"),
    [
        (420, (300, 1000), 0),  # an earlier extremum of lead 0
        (520, (300, 1000), 1),  # its last
        (450, (300, 1000), 1),  # that of lead 1
        (470, (300, 1000), 0),  # that of a third lead
        (420, (300, 510), 0),  # the last lies beyond the scored span, and no other takes its place
        (450, (450, 1000), 0),  # on the span's edge
    ],
)
def test_ec57_counts_the_extrema_that_epicmp_does(tmp_path, alarm_s, span, detected):
    labels = [(400, "(ST0+"), (420, "AST0+200"), (440, "ST0+)"), (500, "(ST0+"), (520, "AST0+150"), (600, "ST0+)")]
    labels += [(430, "(ST1-"), (450, "AST1-200"), (510, "ST1-)"), (460, "(ST2+"), (470, "AST2+200"), (480, "ST2+)")]
    episodes = Ec57EpisodeScore()
    episodes.add(labelled(tmp_path / "a.atr", labels), [(alarm_s - 1, alarm_s + 1)], span)
    assert [episodes.figures()[key] for key in ("reference", "detected")] == [1, detected]


def test_ec57_gross_figures_pool_records_and_average_ones_do_not(tmp_path):
    episodes = Ec57EpisodeScore()
    for count, alarms in ((1, [(0, 8)]), (3, []), (0, [(0, 12)])):
        labels = [(20 * at + end, text) for at in range(count) for end, text in ((0, "(ST0+"), (10, "ST0+)"))]
        episodes.add(labelled(tmp_path / "a.atr", [*labels, (99, "GRST0")]), alarms, (0, 100))
    assert list(episodes.figures()["gross"].values()) == [25, 50, 20, 40]
    assert list(episodes.figures()["average"].values()) == [50, 50, 40, 50]


def test_escape_beats_are_class_s(tmp_path):
    file = annotate(tmp_path / "a.atr", list(enumerate("NLRBAaJSejnVrEF/fQ", 1)))
    assert "".join(read_reference(file, 250).classes) == "NNNNSSSSSSSVVVFQQQ"


@pytest.mark.parametrize(("factor", "sign"), [(1, "+"), (-1, "-")])
def test_our_episodes_carry_the_sign_of_the_st_change(tmp_path, factor, sign):
    header = write_wfdb(tmp_path / "in" / "pig", factor * counts()[:, :1], names=["V2"])
    assert main(["analyze", header, "--out", str(tmp_path), "--baseline", "40", "--no-report", "--annotations"]) == 0
    assert wfdb.rdann(str(tmp_path / "pig" / "pig"), "st").aux_note == [f"(ST0{sign}", f"ST0{sign})"]


def test_a_comment_at_the_first_sample_is_passed_over(tmp_path):
    notes = [Note(0, '"', aux="## made by hand"), Note(0.5, "N", 1, 2), Note(90_000, "+", 1, 2, "(AFIB")]
    (tmp_path / "a.atr").write_bytes(b"".join(encoded(notes, 360)))
    assert read_notes(tmp_path / "a.atr", 250) == notes[1:]


def test_the_rate_of_annotations_comes_from_the_header_and_swapped_bytes_are_put_back(tmp_path):
    words = np.array([1 << 10 | 100, 5 << 10 | 200, 0], "<u2")
    (tmp_path / "a.hea").write_text("a 0 100\n")
    for content in (words.tobytes(), b"\xff\xfe" + words.byteswap().tobytes()):
        (tmp_path / "a.atr").write_bytes(content)
        assert read_notes(tmp_path / "a.atr", 250) == [Note(1, "N"), Note(3, "V")]


def test_real_annotations_read_as_the_wfdb_library_reads_them(data):
    for name in ("mitdb/*.atr", "qtdb/*.q1c", "ludb/*.ii", "ltstdb/*.sta"):
        path = min(data.glob(name))
        theirs, ours = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:]), read_notes(path, 1)
        notes = [note.rstrip("\0") for note in theirs.aux_note]
        assert ours == list(zip(theirs.sample / theirs.fs, theirs.symbol, theirs.chan, theirs.num, notes, strict=True))


@given(st.lists(st.integers(0, 0xFFFF) | st.sampled_from([0xEC00, 0xFC05, 0x5800, 0x2323]), max_size=30))
def test_any_bytes_give_annotations_or_a_clean_error(tmp_path_factory, words):
    path = tmp_path_factory.getbasetemp() / "any.atr"
    path.write_bytes(np.array([*words, 0], "<u2").tobytes())
    try:
        assert len(read_reference(path, 250).beats_s) <= len(words)
    except InputError as error:
        assert "any.atr" in str(error)


def test_our_marks_are_extra_only_in_beats_that_the_reference_delineates(out, tmp_path, capsys):
    beats = SavedResult(out / "pig").table("beats").query("lead == 'V5'").iloc[[*range(10, 16), *range(30, 36)]]
    notes = [(t, symbol) for name, symbol in (("qrs_on_s", "("), ("r_s", "N"), ("qrs_end_s", ")")) for t in beats[name]]
    notes += [(t, symbol) for name, symbol in (("t_peak_s", "t"), ("t_end_s", ")")) for t in beats[name][3:9]]
    boundaries = score(capsys, out / "pig", annotate(tmp_path / "pig.v5", notes))["total"]["boundaries"]
    assert [boundaries[name]["predictivity_percent"] for name in ("qrs_on_s", "t_end_s")] == [100, 60]
