"""Saved records of each version restore. Those of version 1 were written by 05870b2, and none is written again."""

import json
from pathlib import Path

import pytest
from support import published_runs
from support.stored_records import FS, KINDS, SAVED_S, config, frames

from ischemon.core import replay
from ischemon.core.interface import ENDINGS
from ischemon.core.monitor import Monitor

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_a_record_restores_with_its_baselines_and_its_open_episode(version, kind):
    expected = json.loads((HERE / f"record{version}" / "expected.json").read_text(encoding="utf-8"))[kind]
    monitor = Monitor(*config(kind))
    monitor.rewind(SAVED_S * FS)
    monitor.restore((HERE / f"record{version}" / f"{kind}.bin").read_bytes())
    assert monitor.open_episodes == [0]
    events = monitor.push(frames()[SAVED_S * FS :])
    assert events.seconds["level_q8"][:2].tolist() == expected["level_q8"]
    [closing] = events.alarms
    assert (ENDINGS[closing["ending"]], closing["statistic_q8"]) == ("recovered", expected["statistic_q8"])
    assert 400 < closing["sample"] / FS < 450


def test_the_published_rules_give_the_results_of_05870b2():
    assert published_runs.results(replay.run) == json.loads((HERE / "published_rules.json").read_text(encoding="utf-8"))
