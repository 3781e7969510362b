"""The stages of the chain, in order, and the modules of the core that make them up."""

STAGES = (
    "front",
    "wavelet",
    "beats",
    "template",
    "baseline",
    "delineation",
    "slopes",
    "angles",
    "st",
    "series",
    "glrt",
    "alarms",
    "monitor",
)
HELPERS = "arithmetic"  # has vectors of its own, ahead of the stages that it serves, but its cycles are theirs
VECTOR_STAGES = (HELPERS, *STAGES)
ALGORITHM = "algorithm"  # a user's, with the watched values: a further stage where there is one
ALGORITHM_UNITS = ("ischemon_algorithm.c", "ischemon_kernels.c")
# Modules that are part of a stage of another name. Any other module serves several, and is charged to its caller.
_PARTS = {
    "front": ("highpass", "interpolation"),
    "beats": ("history", "envelope", "candidates", "markers"),
    "template": ("pacing", "outline"),
    "delineation": ("multilead", "held"),
    "alarms": ("combined", "published", "rules", "steps", "thresholds", "shifts", "episodes"),
    "monitor": ("measurements", "status", "plan", "economy", "schedule", "spot", "beat_events", "record", "limits"),
}


def stage_of(module: str) -> str | None:
    return next((stage for stage in STAGES if module in (stage, *_PARTS.get(stage, ()))), None)
