"""What the columns of `tables` hold. `make docs` writes these into docs/reference/outputs.md."""

from ischemon.core.interface import BEAT_KINDS, CAUSES, DETECTORS, ENDINGS, FEATURES, MOVES, STATES


def _one_of(names: tuple[str, ...]) -> str:
    *first, last = (f"`{name}`" for name in names if name)
    return f"{', '.join(first)} or {last}"


# By file, columns with spaces between them. `<feature>` stands for each of FEATURES.
MEANINGS = {
    "beats.csv": {
        "beat lead": "The beat's number from 0, and the lead",
        "time_s rr_s": "Time of the beat, and since the one before",
        "kind normal": f"{_one_of(BEAT_KINDS)}; 1 for the first",
        "usable": "1 if it is clean in this lead and of the watched rhythm, and so feeds the series",
        "p_on_s p_peak_s p_end_s t_on_s t_peak_s t_end_s": "The P and T waves",
        "qrs_on_s q_s r_s s_s qrs_end_s": "The QRS; `r_s` is its main wave",
        "polarity": "1 if that is R, -1 if it is negative",
        "knot_s isoelectric_uv": "Where the isoelectric level was taken, and its value",
        "r_uv s_uv": "Heights above the isoelectric line",
        "up_at_s down_at_s slope_up_uv_ms slope_down_uv_ms": "The steepest rise and fall, and their slopes",
        "slope_up_norm_uv_ms slope_down_norm_uv_ms": "Those slopes, normalised by the median R amplitude",
        "angle_up_deg angle_down_deg angle_r_deg": "The QRS angles",
        "st60_uv": "ST, 60 ms after the QRS",
        "st_height_uv qr_uv ischemic_index": "ST height, QR amplitude, and their ratio",
        "correlation": "With the normal beat, over all leads",
    },
    "series.csv": {
        "time_s lead rate_bpm": "The end of the second, the lead and the heart rate",
        "status": "Whether the lead can be seen, as below",
        "state": _one_of(STATES),
        "angle_up_deg angle_down_deg st60_uv ischemic_index": "The series, without outliers",
        "angle_up_baseline_deg angle_down_baseline_deg st60_baseline_uv ischemic_index_baseline": "Their baselines",
        "baseline_move": f"Why the baseline moved: {_one_of(MOVES)}",
        "<feature>_statistic <feature>_threshold": f"The GLRT's, where the rule uses it on {_one_of(FEATURES)}",
        "least_st_uv": "The ST displacement that the default rule would need now",
        "paced": "1 if the values are those of paced beats",
        "attentive": "0 if economy mode rested",
    },
    "alarms.csv": {
        "time_s": "When a device could have raised it; never back-dated",
        "end_s ending": f"When it closed, if it did, and why: {_one_of(ENDINGS)}",
        "detector lead feature": f"{_one_of(DETECTORS)}, and the series that opened it",
        "evidence": "`step` if the GLRT found one, `level` if the series stayed displaced",
        "statistic threshold": "The GLRT's, or the displacement and its limit in the feature's unit",
        "rate_related": "1 if the heart rate was well above its resting value",
    },
    "shifts.csv": {
        "time_s lead": "When it was recognised, and where",
        "cause": f"The likely one: {_one_of(CAUSES)}",
        "st_step_uv": "What was added to the baseline",
        "qrs_change": "The largest change of the QRS in any lead, over its amplitude",
    },
}


def described(table: str) -> set[str]:
    names = [name for group in MEANINGS[table] for name in group.split()]
    return {name.replace("<feature>", feature) for name in names for feature in FEATURES}
