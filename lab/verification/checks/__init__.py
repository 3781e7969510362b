"""For each traced function of the core: its stage, and the check that gives the same arguments to the twin.

A check takes the sheet, what went into a call, and what came out. A stage with a memory starts from the core's
state, so no difference carries over to the next call, and a bound covers the roundings of that one call.
The first function of a stage is its main one: unless a recording reaches it, the stage is not said to agree.
"""

from collections.abc import Callable

from ischemon.verification.checks import alarms, beats, measures, outline, series, template, waves
from ischemon.verification.sheet import Arguments, Sheet

Check = Callable[[Sheet, Arguments, Arguments], None]

CHECKS: dict[str, dict[str, Check]] = {
    "wavelet": {"wavelet_scale": waves.scale, "wavelet_halve": waves.halve},
    "beats": {"beats_step": beats.step, "judge": beats.judge},
    "template": {"template_classify": template.classify},
    "baseline": {"baseline_knot_q4": measures.knot, "baseline_fit": measures.fit, "baseline_at_q4": measures.spline},
    "delineation": {
        "delineation_qrs": waves.qrs,
        "delineation_p": waves.p_wave,
        "delineation_t": waves.t_wave,
        "outline_qrs": outline.qrs,
        "outline_t": outline.t_wave,
        "outline_p": outline.p_wave,
        "outline_knots": outline.knots,
    },
    "slopes": {"slopes_measure": measures.shape, "slopes_median_twice": measures.median_amplitude},
    "angles": {"angles_measure": measures.triangle},
    "st": {"st_measure": measures.st_levels, "st_tick": measures.st_tick},
    "series": {
        "series_add_beat": series.add_beat,
        "series_close_second": series.close_second,
        "series_present": series.present,
        "series_follow_drift": series.follow_drift,
    },
    "glrt": {"glrt_fit": series.step_fit, "glrt_statistic_q8": series.statistic},
    "alarms": {"alarms_watch": alarms.watch, "alarms_decide": alarms.decide, "alarms_follow_rate": alarms.follow_rate},
    "monitor": {"measure_beat": measures.whole_beat},
}
