"""The three indices of high-frequency QRS, and the limits between which they are taken."""

import numpy as np
import pytest
from scipy import signal
from statsmodels.regression.linear_model import burg as reference_burg

from ischemon.pyref.papers import aiqp, high_frequency, spectrum
from ischemon.pyref.papers.qrs_limits import multilead_limits

FS = 1000.0
T_MS = np.arange(100.0)


def bump(centre, width):
    return np.exp(-0.5 * ((T_MS - centre) / width) ** 2)


SMOOTH_QRS = -100 * bump(25, 6) + 1000 * bump(48, 9) - 300 * bump(70, 7)


def tone(hz, rms, n=600):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(n) / FS)


# At a corner, two passes of a Butterworth filter halve the amplitude.
@pytest.mark.parametrize(("hz", "expected"), [(200, 10), (150, 5), (250, 5), (50, 0), (400, 0)])
def test_a_tone_of_known_rms(hz, expected):
    filtered = high_frequency.bandpass(tone(hz, 10) + 500, FS)
    assert high_frequency.span_rms(filtered, 200, 400) == pytest.approx(expected, abs=0.01)


def test_every_band_of_the_grid_passes_its_own_centre():
    assert len(high_frequency.BANDS_HZ) == 9 + 9 + 8 + 7 + 6 + 5 + 4 + 3 + 2
    for f0, f1 in high_frequency.BANDS_HZ:
        filtered = high_frequency.bandpass(tone((f0 + f1) / 2, 1, 2000), FS, (f0, f1))
        assert high_frequency.span_rms(filtered, 600, 1400) == pytest.approx(1, abs=0.01)


def test_noise_is_taken_from_100_to_200_ms_after_the_qrs():
    beats = np.full((2, 600), 50.0)
    beats[:, 350:450] = 3
    np.testing.assert_allclose(high_frequency.noise_level(beats, np.array([250, np.nan]), FS), [3, np.nan])


def test_limits_span_the_earliest_and_latest_lead_despite_a_rising_st_segment():
    t = np.arange(600)
    beat = np.array(
        [
            np.interp(t, [160, 190, 220], [0, 1000, 0]),
            np.interp(t, [180, 215, 250, 600], [0, -800, 0, 500]),
        ]
    )
    # The velocity is smoothed over 11 samples.
    assert multilead_limits(beat, 200, FS) == pytest.approx((160, 251), abs=5)


def resonance(n, seed=0):
    """AR(2) with poles of radius 0.9 at 200 Hz, driven by noise of variance 4."""
    polynomial = np.array([1, -1.8 * np.cos(0.4 * np.pi), 0.81])
    return polynomial, signal.lfilter([1], polynomial, np.random.default_rng(seed).normal(0, 2, n + 200))[200:]


def test_an_ar_process_of_known_order_and_power():
    polynomial, x = resonance(20_000)
    model = spectrum.fit_ar(x, 30)
    assert model.polynomial == pytest.approx(polynomial, abs=0.015)
    assert model.variance == pytest.approx(4, rel=0.03)
    _, a1, a2 = polynomial
    variance = 4 * (1 + a2) / ((1 - a2) * ((1 + a2) ** 2 - a1**2))
    assert spectrum.band_power(spectrum.ArModel(polynomial, 4), FS, (0, 500)) == pytest.approx(variance)
    frequencies, density = signal.periodogram(x, FS)
    in_band = density[(frequencies >= 150) & (frequencies <= 250)].sum() * frequencies[1]
    assert spectrum.band_power(model, FS) == pytest.approx(in_band, rel=0.02)


def test_the_order_is_usually_right_on_the_length_of_a_qrs():
    orders = [len(spectrum.fit_ar(resonance(100, seed)[1]).polynomial) - 1 for seed in range(50)]
    assert min(orders) == np.median(orders) == 2


def test_burg_agrees_with_statsmodels():
    x = resonance(100)[1]
    assert -spectrum.burg(x, 8)[-1].polynomial[1:] == pytest.approx(reference_burg(x, 8)[0])


def test_cic_by_hand():
    # N = 10: v is 1/10, 1/10, 1/9, 1/8, 1/7, 1/6. The product overtakes three times the sum at order 5.
    cic = spectrum.combined_information(np.full(6, np.e), 10)
    assert cic[:3] == pytest.approx([1.3, 1.6, 1.6 + 1 / 3])
    assert cic[5] == pytest.approx((11 / 9) ** 2 * 10 / 8 * 9 / 7 * 8 / 6 * 7 / 5)


def test_power_is_in_db_above_one_square_microvolt():
    noise = np.random.default_rng(0).normal(0, 1, 100)
    assert spectrum.hf_power_db(tone(200, 10, 100) + noise, FS) == pytest.approx(20, abs=0.5)
    assert np.isnan(spectrum.hf_power_db(np.full(100, 3.0), FS))


def test_arx_recovers_a_known_system():
    b, a = [1, 2, -1, 0.5], np.poly([0.9, -0.8])
    found_b, found_a = aiqp.fit_arx(signal.lfilter(b, a, signal.unit_impulse(60)), 2, 3)
    assert (found_b, found_a) == (pytest.approx(b), pytest.approx(a))


def test_a_smooth_qrs_has_no_potentials_wherever_its_baseline():
    assert aiqp.aiqp(SMOOTH_QRS) < 0.2
    assert aiqp.aiqp(SMOOTH_QRS + 400) == pytest.approx(aiqp.aiqp(SMOOTH_QRS))
    assert np.isnan(aiqp.aiqp(SMOOTH_QRS[:16]))


@pytest.mark.parametrize("height_uv", [5, 20, 80])
def test_a_notch_of_known_size(height_uv):
    notch = height_uv * bump(58, 5) * np.sin(1.2 * T_MS)
    assert aiqp.aiqp(SMOOTH_QRS + notch) == pytest.approx(np.sqrt(np.mean(notch**2)), rel=0.15)
    assert np.corrcoef(aiqp.intra_qrs_potentials(SMOOTH_QRS + notch), notch)[0, 1] > 0.85
