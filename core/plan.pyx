"""What runs for a config. The stages that sense and measure ask the plan, and never which rule is in use."""
from libc.stdint cimport uint8_t

from .interface cimport FEATURE_ANGLE_UP, FEATURE_INDEX, NEEDS_SHAPE, NEEDS_WAVES, RULE_COMBINED, RULE_INDEX, Config
from .limits cimport limits_are_spot, limits_features, limits_hold


cdef bint plan_make(Plan *plan, const Config *config) noexcept nogil:
    """Returns 0 if a field of the config is out of range, or if it needs a part that this build lacks.

    The papers' rules leave paced beats out, read ST at J + 60 ms, and run on every beat.
    Set each field once, here: trimming takes its value from this function.
    """
    plan.features[0] = <uint8_t>limits_features(config, 0)
    plan.features[1] = <uint8_t>limits_features(config, 1)
    plan.watches_paced = config.rule == RULE_COMBINED
    plan.reads_ahead = config.rule == RULE_COMBINED
    plan.needs_waves = not config.economy or config.rule == RULE_INDEX or (config.needs & NEEDS_WAVES) != 0
    plan.may_rest = config.economy and config.rule == RULE_COMBINED and not config.needs
    plan.asked = <uint8_t>(
        1 << (FEATURE_INDEX if config.needs & NEEDS_WAVES else FEATURE_ANGLE_UP) if config.needs & NEEDS_SHAPE else 0
    )
    plan.is_lean = config.economy and config.st_only
    plan.has_markers = config.markers != 0
    plan.spot_checks = limits_are_spot(config)
    return (
        limits_hold(config) and (HAS_FULL or plan.is_lean) and (HAS_COMBINED or config.rule != RULE_COMBINED)
        and (HAS_PUBLISHED or config.rule == RULE_COMBINED)
        and (not config.needs or (HAS_ALGORITHM and (config.needs | NEEDS_SHAPE | NEEDS_WAVES) == 7))
        and not (config.needs and config.st_only)
        and (HAS_HIGHPASS or not config.undo_highpass) and (HAS_INTERPOLATION or not config.input_hz)
        and (HAS_MARKERS or not config.markers) and (HAS_DETECTOR or config.markers)
    )
