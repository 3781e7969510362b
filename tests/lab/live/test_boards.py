"""Sessions with what small boards send: messages, a clock of their own, and wide counts on an offset."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bench_files import BEATS_S, counts
from support.sessions import FS, new_session, of_kind, played

from ischemon.analysis.excerpt import Request
from ischemon.analysis.scaling import Scale
from ischemon.live.centring import Centring
from ischemon.live.layout import Layout
from ischemon.live.receiver import Arrival
from ischemon.live.session import Session
from ischemon.readers import ReadOptions
from ischemon.settings import Settings


def sent(lines):
    return [Arrival(1, "".join(f"{line}\n" for line in lines).encode())]


def test_time_with_the_lead_off_is_not_monitored():
    lines = [f"ECG:{count}," for count in counts()[: 80 * FS, 0]]
    lines[60 * FS : 63 * FS] = ["!"] * (3 * FS)
    lines[50 * FS] = "Battery low"
    end = played(new_session("text", "ECG"), sent(lines))[-1]
    (span,) = [span for span in end["monitoring"]["suspended"] if span["end_s"] > 49]
    assert span["start_s"] <= 60 and span["end_s"] >= 63 and end["time_s"] == 80
    assert "lead is off" in end["warnings"][0]


def test_a_boards_clock_is_no_lead():
    lines = [f"{700 + 4 * at} {count}" for at, count in enumerate(counts()[: 25 * FS, 0])]
    records = played(new_session("text", "millis,ECG"), sent(lines))
    assert [lead["name"] for lead in records[0]["leads"]] == ["ECG"] and len(of_kind(records, "beat")) > 20
    assert "ch1 only rises" in " ".join(played(new_session("text", 2), sent(lines))[-1]["warnings"])


@pytest.mark.parametrize("offset_uv", [5000, -180_000])
def test_wide_counts_on_an_offset_give_the_beats_and_their_true_level(offset_uv):
    layout = Layout([ReadOptions(fs=FS, unit="0.05uV", channels="ECG")])
    session = Session(layout, layout.chain("test", Settings(), Request()))
    records = played(session, sent(100 * counts()[: 20 * FS, 0].astype(int) + 20 * offset_uv))
    beats = [beat for beat in of_kind(records, "beat") if 5 < beat["time_s"] < 19]
    np.testing.assert_allclose([beat["time_s"] for beat in beats], BEATS_S[(BEATS_S > 5) & (BEATS_S < 19)], atol=0.03)
    np.testing.assert_allclose([beat["isoelectric_uv"] for beat in beats], offset_uv, atol=300)
    assert records[-1]["counts"]["clipped_samples"] == 0


def test_a_state_that_was_saved_in_fine_counts_goes_on_in_them():
    layout = Layout([ReadOptions(fs=FS, unit="0.05uV", channels="ECG")])
    earlier, chain = (layout.chain("test", Settings(), Request(), step_uv) for step_uv in (0.05, None))
    assert chain.leads[0].uv_per_adu == 1
    chain.restore("a state", earlier.save())
    assert chain.leads[0].uv_per_adu == 0.05


@given(st.integers(1, 60))
def test_the_zero_follows_a_lasting_offset_and_not_a_spike_however_the_signal_is_cut(size):
    signal_mv = np.zeros((60, 1))
    signal_mv[:2], signal_mv[9], signal_mv[30:] = np.nan, 500, 100
    centred = Centring([Scale(1.0)], 10)
    found_mv = np.concatenate([centred(signal_mv[at : at + size]) for at in range(0, 60, size)])
    np.testing.assert_array_equal(found_mv, np.vstack([signal_mv[:40], np.zeros((20, 1))]))
