import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from support.kernels import SEED, heart, records

from ischemon.core import beats as core
from ischemon.core.interface import NATIVE_RATES_HZ
from ischemon.pyref import beats, bounds

RATE = st.sampled_from(NATIVE_RATES_HZ)
PRESET = st.sampled_from(["surface", "intracardiac"])


def samples(config, frames):
    return [beat["sample"] for beat in core.detect(*config, frames)]


@given(SEED, RATE, PRESET, st.integers(1, 3), st.integers(300, 16000), st.floats(0, 0.1))
@example(300, 250, "surface", 1, 300, 0.09549844918223245)  # the very last candidate is a tie
def test_beats_are_the_same_but_for_ties(seed, fs, preset, leads, qrs_adu, noise):
    config, (frames, _) = records(fs, leads, preset), heart(seed, 15, fs, qrs_adu, leads=leads, noise=noise)
    found, expected = core.detect(*config, frames), beats.detect(*config, frames)
    for got, beat in zip(found, expected, strict=False):
        if (got["sample"], got["since"]) != (beat.sample, beat.since):
            assert beat.margin <= 1
            return
        # At a tie, the two may count other leads toward the least.
        for name in ("score", "size", "bend", "noise", *["least"] * (beat.margin > 1)):
            assert abs(got[f"{name}_q10"] / 1024 - getattr(beat, name)) <= bounds.SCORE * (1 + getattr(beat, name))
    assert len(found) == len(expected) or (abs(len(found) - len(expected)) == 1 and expected[-1].margin <= 1)


@given(SEED, RATE, PRESET, st.tuples(st.sampled_from([1, -1]), st.sampled_from([1, -1])))
def test_beats_survive_the_inversion_of_any_lead(seed, fs, preset, signs):
    config, (frames, _) = records(fs, 2, preset), heart(seed, fs=fs)
    assert samples(config, frames * signs) == samples(config, frames)


@given(SEED, RATE, st.integers(2, 16))
def test_beats_survive_a_change_of_gain(seed, fs, gain):
    # Narrow beats only: an early wide one with no pause after it can be taken for a T wave, at any gain.
    config, (frames, beats_s) = records(fs), heart(seed, fs=fs, shape=["qRs", "RS", "QS", "notched"][seed % 4])
    settled = (beats_s[7] + beats_s[8]) / 2 * fs  # unprimed, the first beats go into setting the levels
    for x in (frames, frames * gain):
        np.testing.assert_allclose([at / fs for at in samples(config, x) if at > settled], beats_s[8:], atol=0.06)
