import numpy as np
import pandas as pd
import pytest
from support import hearts
from support.porting import needs

import ischemon
from bench.fit_alarm import __main__ as fit
from bench.fit_alarm import rivals
from bench.fit_alarm.cases import Holter
from bench.fit_alarm.rule import Rule
from ischemon.analysis.prepare import prepare


def test_the_replayed_rule_gives_the_monitors_episodes_and_obeys_its_constants(tmp_path):
    needs("cc")
    beats_s = hearts.steady(70, 500)
    st_mv = np.interp(beats_s, [250, 330, 380, 400], [0, 0.15, 0.15, 0])
    recording, rule = ischemon.Recording(hearts.draw(beats_s, 500, 250, st=st_mv), 250, ["I", "II"]), Rule(tmp_path)
    calls = rule.record(prepare(recording))
    for sensitivity in ("low", "high"):
        expected = ischemon.analyze(recording, sensitivity=sensitivity).alarms[["time_s", "end_s"]].to_numpy()
        assert len(expected) == 1 and rule.episodes(calls, 2, sensitivity).tolist() == expected.tolist()
    rule.tune({"HIGH_Q8": 1024})
    assert not len(rule.episodes(calls, 2, "high"))


def test_a_holter_is_scored_by_its_labels():
    labels = np.array([[1000, 1100, -160], [1150, 1300, 110], [2000, 2100, 120], [3000, 3100, 80]])
    score = Holter("", None, labels, 3600).score(np.array([[950, 1200], [1900, 2050], [2500, np.inf]]))
    assert score == {"hours": 1, "false": 1, "n100": 3, "caught100": 3, "n150": 1, "caught150": 1}
    assert Holter("", None, labels, 3600).score(np.array([[1800, 2050]]))["caught100"] == 0


def test_a_patient_who_is_left_out_has_no_say_in_the_choice():
    table = np.ones((2, len(fit.POINTS), 3, len(fit.FIGURES)))
    column = fit.FIGURES.index
    table[..., [column("false"), column("controls_alarming"), column("caught100")]] = 0
    table[0, :, 0, column("caught100")], table[1, :, 1, column("caught100")] = 1, 1  # each draw suits one patient
    assert fit.left_out(table)[:, :2, column("caught100")].tolist() == [[0, 0]] * 3


def test_the_plain_rule_waits_30_s_and_closes_at_half_its_threshold():
    displacement_uv = pd.Series(np.repeat([0, 120, 0, 120, 60, 40], [100, 29, 100, 50, 20, 10]))
    assert rivals.plain_episodes(displacement_uv, 100) == pytest.approx(np.array([[259, 300]]))
