import numpy as np
import pytest

from ischemon.pyref.papers.delineators import delineate, wave_limits


@pytest.mark.parametrize("sign", [1, -1])
def test_each_rule_on_a_triangle(sign):
    wave = sign * np.interp(np.arange(400), [100, 200, 300], [0, 1, 0])[:, None]
    # At distance d from a foot, the area so far is d^2 / 20000 of the whole and the energy d^3 / 2000000.
    onsets = 100 + np.array([5, 100_000 ** (1 / 3), 1000**0.5, 30])
    assert wave_limits(wave, np.array([0.1]))[:, :, 0] == pytest.approx(np.column_stack([onsets, 400 - onsets]), abs=1)


def test_a_beat_on_a_sloping_baseline():
    corners = [800, 840, 880, 960, 1000, 1040, 1160, 1260, 1360]
    beat = np.interp(np.arange(2000), corners, [0, 0.1, 0, 0, 1, 0, 0, -0.3, 0])
    signals = np.column_stack([beat + 0.002 * np.arange(2000), np.zeros(2000)])
    marks = delineate(signals, 1000, 1000, 1000, 1000)
    assert marks[0, :, 0] == pytest.approx([802, 878, 962, 1038, 1165, 1355], abs=1)
    assert np.isnan(marks[:, :, 1]).all()
    assert np.isnan(delineate(signals, 100, 1000, 1000, 1000)).all()
