"""Each paper's tables, from cohorts whose answers are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.cohorts import DURATION_S, GROUPS, alternating, row, subject, table

from ischemon.pyref.papers.high_frequency import BANDS_HZ
from ischemon.studies.analyses import (
    gomis,
    pueyo,
    romero_angles,
    romero_detector,
    romero_slopes,
    sayadi_hours_events,
    sayadi_onset,
    sayadi_rest,
)
from ischemon.studies.averaged_beats import INDICES, band_column
from ischemon.studies.glrt_gains import FEATURE_LSBS, record_gains

REST, OCCLUDED = np.arange(100), np.arange(-60, DURATION_S + 1)
SD = np.sqrt(100 / 99)  # of a hundred values that alternate by 1
AVERAGED = (*INDICES, *map(band_column, BANDS_HZ))


def ramp(level, per_s):
    return lambda t, lead: level + per_s * np.maximum(t, 0)


def test_pueyo_ratios_bands_and_rejected_leads():
    control = {
        "beats": table(REST, **dict.fromkeys(pueyo.BEAT_INDICES, alternating(50, 1))),
        "averaged": table(10 * REST, noise_uv=0.3, **dict.fromkeys(AVERAGED, alternating(5, 1))),
    }
    noise = {"V1": 0.4, "V2": 0.7, "V3": np.nan, "RV-CS": 0.3}
    occlusion = {
        "beats": table(OCCLUDED, **dict.fromkeys(pueyo.BEAT_INDICES, ramp(50, -0.1))),
        "averaged": table(
            OCCLUDED[::10],
            noise_uv=lambda t, lead: noise[lead],
            **dict.fromkeys(AVERAGED, ramp(5, -0.01)) | {"hf_125_175_uv": ramp(5, -0.03)},
        ),
    }
    tables = pueyo.tables([subject(1, control, occlusion)])
    assert tables["pueyo_noise"]["accepted"].tolist() == [True, False, False, True]
    change = row(tables["pueyo_change"], lead="V2", index="s_uv", time_s=50)
    assert (change["change"], change["ratio"]) == pytest.approx((-5, -5 / SD))
    assert set(tables["pueyo_mean_change"]["lead"]) == {"V1", "RV-CS"}
    assert row(tables["pueyo_factors"], lead="all", index="s_uv")["max_mean_abs_ratio"] == pytest.approx(12 / SD)
    assert tables["pueyo_bands"].nlargest(1, "max_mean_abs_ratio").iloc[0].tolist() == pytest.approx(
        [125, 175, 3.6 / SD]
    )


def test_gomis_baseline_choice_tests_and_correlations():
    def one(number):
        def values(sign):
            return lambda t, lead: np.where(t > 0, 20 + number - sign * number, 20 + number)

        quiet = {"noise_uv": lambda t, lead: np.where((t <= 0) & (lead == "V2"), 2, 0.3)}
        averaged = table(OCCLUDED[::10], **quiet, hf_rms_uv=values(1), hf_power_db=values(2), aiqp_uv=values(-1))
        control = table([10, 20], noise_uv=0.3, **dict.fromkeys(INDICES, 99.0))
        return subject(number, {"averaged": control}, {"averaged": averaged}, prior_mi=number <= 3)

    tables = gomis.tables([one(number) for number in range(1, 7)])
    assert row(tables["gomis_indices"], subject="s2", lead="V1", index="hf_rms_uv")["baseline"] == 22
    assert row(tables["gomis_indices"], subject="s2", lead="V2", index="hf_rms_uv")["baseline"] == 99
    overall = row(tables["gomis_occlusion"], group="all", lead="V1", index="hf_rms_uv")
    assert (overall["change_mean"], overall["change_sem"], overall["p"]) == pytest.approx(
        (-3.5, np.sqrt(3.5 / 6), 2 / 64)
    )
    groups = row(tables["gomis_groups"], lead="V1", index="aiqp_uv")
    assert (groups["baseline_old_mi"], groups["baseline_no_mi"], groups["p_baseline"]) == pytest.approx(
        (22, 25, 2 / 20)
    )
    assert tables["gomis_correlations"].query("lead == 'V1'")["r"].tolist() == pytest.approx([1, -1, -1])


def test_slopes_gain_variability_and_onset():
    def one(number):
        def rest(swing):
            raw, normalised = alternating(50, 2 * swing), alternating(50, swing)
            return {
                "beats": table(
                    REST,
                    **dict.fromkeys(romero_slopes.NORMALISED, raw)
                    | dict.fromkeys(romero_slopes.NORMALISED.values(), normalised),
                )
            }

        def late(t, lead):
            return 50 - (10 + number) * np.maximum(t - 31, 0) / 100

        occlusion = table(
            OCCLUDED, **dict.fromkeys([*romero_slopes.NORMALISED, *romero_slopes.NORMALISED.values()], late)
        )
        return subject(number, rest(number), {"beats": occlusion}, rest(2 * number))

    cohort = [replace(one(1 + k % 3), entry=one(k).entry) for k in range(6)]
    few = romero_slopes.tables(cohort[:5])
    assert few["slopes_significance"]["p"].isna().all() and few["slopes_variability"]["p_intra"].isna().all()
    assert few["slopes_onset"]["first_significant_s"].isna().all()
    tables = romero_slopes.tables(cohort)
    assert row(tables["slopes_normalisation"], lead="all", index="all")["gain_percent"] == pytest.approx(100)
    steady = row(tables["slopes_variability"], compared="two controls", lead="V1", index="slope_up_norm_uv_ms")
    assert (steady["mean_difference"], steady["between"]) == pytest.approx((-2 * SD, 1.5 * SD * np.sqrt(4 / 5)))
    assert set(tables["slopes_onset"]["first_significant_s"]) == {33}


def test_angles_at_the_end_of_occlusion_and_their_noise():
    def one(number):
        names = ("angle_up_deg", "angle_down_deg", "angle_r_deg")
        control = table(REST, **dict.fromkeys(names, alternating(100 + number, 2)))
        return subject(number, {"beats": control}, {"beats": table(OCCLUDED, **dict.fromkeys(names, ramp(100, -0.2)))})

    tables = romero_angles.tables([one(number) for number in range(1, 7)])
    found = row(tables["angles_occlusion"], artery="LAD", lead="V2", angle="angle_up_deg")
    assert (found["baseline_mean_deg"], found["occlusion_mean_deg"], found["p"]) == pytest.approx((103.5, 77, 2 / 64))
    noise = row(tables["angles_noise"], lead="V2", angle="angle_up_deg")
    assert (noise["n"], noise["sigma_gauss"], noise["laplace_wins"]) == (600, 2, 0)


def stepping(height):
    """From 40 s on, the ramp of eq. 8 with T = 10, in V2."""
    return lambda t, lead: 100 + height * (lead == "V2") * np.clip((t - 40) / 11, 0, 1)


def test_the_gain_of_a_clean_step_peaks_when_the_window_is_centred_on_it():
    gains = record_gains(table(OCCLUDED, **dict.fromkeys(FEATURE_LSBS, stepping(22))))
    assert set(gains["lead"]) == {"V2"}
    best = gains.query("feature == 'st60_uv' and transition_s == 10").iloc[-1]
    # The step explains all of the deviation: 11 in each of 60 flat seconds, and 1, 3, ... 9 twice on the ramp.
    assert (best["time_s"], best["gain"]) == (80, 60 * 11 + 50)


def test_detector_scores_delays_and_a_blind_occlusion():
    def recording(times_s, values):
        seconds = table(times_s, **dict.fromkeys(FEATURE_LSBS, values))
        return {"seconds": seconds, "gains": record_gains(seconds)}

    rest = recording(REST + 1, alternating(100, 2))
    cohort = [
        subject(n, rest, recording(OCCLUDED, stepping(22)), artery=artery)
        for n, artery in enumerate(["LAD", "LAD", "RCA"])
    ]
    cohort.append(subject(3, rest, recording(OCCLUDED, np.nan), artery="RCA"))
    tables = romero_detector.tables(cohort)
    sigma = 2 * np.sqrt(2)
    for rule, score in (("scale_free", np.sqrt(2) * 710 / sigma / 70), ("published", np.sqrt(2) * 710 / sigma**2 / 70)):
        labels = {"rule": rule, "feature": "st60_uv", "leads": "V1-V2-V3"}
        lost = row(tables["detector_roc"], **labels, artery="LAD", transition_s=10, sensitivity=0)
        assert lost["delta"] == pytest.approx(np.ceil(100 * score) / 100)
        best = row(tables["detector_optimum"], **labels, artery="LAD")
        assert (best["auc"], best["loso_sensitivity"], best["loso_specificity"]) == (1, 1, 1)
        assert best["sensitivity_low"] == pytest.approx(np.sqrt(0.025))
        assert 40 < best["delay_min_s"] == best["delay_max_s"] < 80
        assert row(tables["detector_optimum"], **labels, artery="RCA")["sensitivity"] == 0.5
    assert np.isnan(row(tables["detector_delays"], **labels, artery="RCA", subject="s3")["delay_s"])
    assert (
        row(tables["detector_optimum"], rule=rule, feature="st60_uv", leads="RV-CS", artery="LAD")["sensitivity"] == 0
    )


def test_sayadi_bins_probabilities_and_transition_times():
    def one(number):
        def index(t, lead):
            onset_s = 30 if lead == "RV-CS" else 60
            return alternating(0.1, 0.01)(t, lead) + (0.2 + number / 100) * (t >= onset_s)

        occlusion = table(OCCLUDED, ischemic_index=index)
        return subject(number, {"beats": table(REST, ischemic_index=9.0)}, {"beats": occlusion, "seconds": occlusion})

    tables = sayadi_onset.tables([one(number) for number in range(7)])
    tests = tables["sayadi_bin_tests"].pivot(index="start_s", columns="group", values="p_bonferroni")
    assert tests.to_dict("list") == {"RV-CS": [1, 4 / 128, 4 / 128, 4 / 128], "surface": [1, 1, 4 / 128, 4 / 128]}
    assert tables["sayadi_probabilities"].groupby(["group", "given"])["probability"].mean().to_dict() == pytest.approx(
        {
            ("RV-CS", "any time bin"): 3 / 4,
            ("surface", "any time bin"): 2 / 4,
            ("RV-CS", "surface"): 1,
            ("surface", "RV-CS"): 2 / 3,
            ("RV-CS", "any intracardiac"): 1,
        }
    )
    # Two samples of seven that are each constant give H = N - 1.
    assert tables["sayadi_probability_tests"]["h"].tolist() == pytest.approx([13, 13])
    fit = row(tables["sayadi_boltzmann"], group="surface")
    assert (fit["x0_s"], fit["a2"]) == pytest.approx((59.5, 1), abs=0.1)


def test_sayadi_agreement_variability_and_rhythm():
    def one(number):
        counts = pd.DataFrame(
            {"group": "CS", "method": "power", "mark": "t_end", "difference_ms": [-10, 20], "count": [2, 1]}
        )
        halves = table(
            REST, ischemic_index=lambda t, lead: alternating(0, 1)(t, lead) * np.where(t < 50, 1, 1 + number)
        )
        faster = pd.DataFrame(
            [{"duration_s": DURATION_S, "beats": 200, "ectopics": 4 + 2 * number, "rate_bpm": 70.0 + number}]
        )
        return subject(number, {"beats": halves, "delineators": counts}, {"rhythm": faster})

    tables = sayadi_rest.tables([one(number) for number in range(6)])
    agreement = row(tables["sayadi_delineators"], group="all", mark="all")
    assert (agreement["n"], agreement["bias_ms"], agreement["upper_ms"]) == pytest.approx(
        (18, 0, 2 * np.sqrt(3600 / 17))
    )
    spread = row(tables["sayadi_variability"], group="surface", lead="all")
    assert (spread["n"], spread["mean_difference"]) == pytest.approx((6, -2.5 * np.sqrt(50 / 49)))
    assert row(tables["sayadi_rhythm_tests"], measure="rate_bpm")["p"] == 2 / 64
    assert row(tables["sayadi_rhythm_tests"], measure="ectopic_percent")["ratio"] == pytest.approx(4.5)


def test_sayadi_day_and_the_trend_before_an_event():
    rng = np.random.default_rng(0)

    def one(number):
        def day(level):
            return table(range(24), ischemic_index=lambda t, lead: rng.normal(level + number / 10, 0.01, 24))

        events = table(np.arange(-720, 0), event_s=900, ischemic_index=lambda t, lead: rng.normal(1 + t / 1200, 0.01))
        rest = table(REST, ischemic_index=0.1)
        return subject(number, {"beats": rest, "hours": day(0.1)}, {"beats": rest, "hours": day(0.3), "events": events})

    cohort = [one(number) for number in range(6)]
    assert sayadi_hours_events.tables(cohort[:2])["sayadi_mixed_model"][["change", "p"]].isna().all(axis=None)
    tables = sayadi_hours_events.tables(cohort)
    assert tables["sayadi_mixed_model"]["change"].tolist() == pytest.approx([0.2] * len(GROUPS), abs=0.005)
    trend = row(tables["sayadi_event_trend"], subject="s0", period="before 900 s", lead="V1")
    assert trend["slope_per_min"] == pytest.approx(0.05, abs=0.001)
    last = tables["sayadi_event_tests"].query("group == 'RV-CS'")
    assert last["start_s"].tolist() == list(range(-720, 0, 60))
    assert last.iloc[-1][["median", "p"]].tolist() == pytest.approx([0.975, 1 / 64], abs=0.005)
