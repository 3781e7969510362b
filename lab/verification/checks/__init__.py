"""For each traced function of the core: its stage, and the check that gives the same arguments to the twin.

A check takes the context, what went into a call, and what came out. A stage with a memory starts from the core's
state, so no difference carries over to the next call, and a bound covers the roundings of that one call.
Unless a recording reaches a stage's main function, the stage is not said to agree.
"""

from collections.abc import Callable

from ischemon.pyref.decide.series import measured
from ischemon.pyref.interface import Config, Feature, Needs
from ischemon.pyref.plan import Plan

from ..context import Arguments, Context
from . import alarms, beats, front, markers, measures, multilead, rhythm, series, shifts, template, waves

Check = Callable[[Context, Arguments, Arguments], None]

CHECKS: dict[str, dict[str, Check]] = {
    "front": {"highpass_undo": front.undo, "highpass_droop_q4": front.droop, "interpolation_run": front.raise_rate},
    "wavelet": {"wavelet_scale": waves.scale, "wavelet_halve": waves.halve, "wavelet_smooth": waves.smooth},
    "beats": {
        "beats_step": beats.step,
        "candidates_measure": beats.measure,
        "candidates_rate": beats.rate,
        "needs_all_leads": beats.needs_all_leads,
        "screen": beats.screen,
        "judge": beats.judge,
        "choose_leads": beats.choose_leads,
        "end_search_back": beats.end_search_back,
        "markers_locate": markers.locate,
    },
    "template": {"template_classify": template.classify, "outline_compare": markers.compare_outline},
    "baseline": {"baseline_knot_q4": measures.knot, "baseline_fit": measures.fit, "baseline_at_q4": measures.spline},
    "delineation": {
        "delineation_qrs": waves.qrs,
        "delineation_p": waves.p_wave,
        "delineation_t": waves.t_wave,
        "multilead_begin": multilead.begin,
        "multilead_qrs": multilead.qrs,
        "multilead_t": multilead.t_wave,
        "multilead_p": multilead.p_wave,
        "multilead_knots": multilead.knots,
        "held_follow": markers.follow_held,
    },
    "slopes": {
        "slopes_measure": measures.shape,
        "slopes_amplitude": measures.amplitude,
        "slopes_median_twice": measures.median_amplitude,
    },
    "angles": {"angles_measure": measures.triangle},
    "st": {"st_measure": measures.st_levels, "st_level_q4": measures.st_level, "st_tick": measures.st_tick},
    "series": {
        "series_add_beat": series.add_beat,
        "series_close_second": series.close_second,
    },
    "glrt": {"glrt_fit": series.step_fit, "glrt_statistic_q8": series.statistic},
    "alarms": {
        "episodes_decide": alarms.decide,
        "combined_watch": alarms.combined_watch,
        "published_watch": alarms.published_watch,
        "combined_carry": alarms.carry,
        "thresholds_follow_rate": alarms.follow_rate,
        "shifts_measure_qrs": shifts.measure_qrs,
        "shifts_add_beat": shifts.add_beat,
        "shifts_close_point": shifts.close_point,
    },
    "monitor": {
        "measure_beat": measures.whole_beat,
        "measure_rise_uv_q4": measures.rise,
        "measure_spot": markers.measure_spot,
        "economy_wants_beat": rhythm.wants_beat,
        "status_take_beat": rhythm.take_beat,
        "economy_plan_beat": rhythm.plan_beat,
        "economy_close_second": rhythm.close_second,
    },
}


def main_functions(config: Config) -> dict[str, str | None]:
    """Of each stage: its first, or what stands in for that under this config, or None if the config leaves it out."""
    plan, mains = Plan.of(config), dict[str, str | None]({stage: next(iter(each)) for stage, each in CHECKS.items()})
    features = {feature for lead in config.leads for feature in measured(config, lead.st_valid)}
    if Feature.INDEX not in features and Needs.WAVES not in config.needs:
        mains["st"] = "st_level_q4"
    if features == {Feature.ST60} and Needs.SHAPE not in config.needs:
        mains |= {"slopes": "slopes_amplitude", "angles": None}
    if plan.has_markers:
        mains["beats"] = "markers_locate"
    if plan.spot_checks:
        mains |= {"wavelet": "wavelet_smooth", "template": "outline_compare", "slopes": None, "monitor": "measure_spot"}
    return mains
