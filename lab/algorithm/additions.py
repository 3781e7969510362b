"""What is to run beside the monitor: a user's algorithm, the values that the settings watch, or both."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..core.beside import MARKS, WATCH_LIMIT
from ..core.interface import EVENT_DTYPES
from ..errors import InputError
from ..output import suggestion
from ..settings import Settings
from .folder import Definition
from .interface import Floats
from .sources import BEATS, OURS, Source, needs_of_mark

RULE = "rule"  # the detector that a user's rule is
MOST_WATCHED = WATCH_LIMIT - 1  # which leaves room for that
_DIRECTIONS = {"either": 0, "rise": 1, "fall": -1}
_BEAT_FIELDS = EVENT_DTYPES[0].names or ()


class Test(NamedTuple):
    """One of our two rules, with the fields of its state."""

    kind: str
    threshold: float
    direction: int
    span_s: int
    transition_s: int
    always: bool

    def words(self) -> dict[str, int]:
        fields = {name: int(getattr(self, name)) for name in self._fields[2:]}
        return {"threshold_q8": round(self.threshold * 256), **fields}


@dataclass(frozen=True)
class Watch:
    """A rule and its series: one of ours, or with no `test` the user's.

    `baselines` holds a level and a sigma in steps, by lead and series; a sigma of 0 leaves that one to be learnt.
    """

    detector: str
    names: tuple[str, ...]
    sources: tuple[int, ...]
    shifts: tuple[int, ...]
    steps: tuple[float, ...]  # on the recording's clock
    test: Test | None
    baselines: Floats | None = None

    @property
    def columns(self) -> list[str]:
        """Of its series, in series.csv."""
        return [self.detector] if self.test else [f"{RULE}_{name}" for name in self.names]


@dataclass(frozen=True)
class Additions:
    algorithm: Definition | None
    watches: tuple[Watch, ...]
    needs: int

    @property
    def has_feature(self) -> bool:
        return bool(self.n_values)

    @property
    def n_values(self) -> int:
        return len(self.algorithm.values) if self.algorithm else 0

    @property
    def marks(self) -> int:
        return sum(1 << MARKS.index(mark) for mark in self.algorithm.marks) if self.algorithm else 0

    @property
    def window_ms(self) -> tuple[int, int]:
        return self.algorithm.window_ms if self.algorithm else (0, 0)

    def with_baselines(self, baselines: Sequence[Floats | None]) -> "Additions":
        watches = (dataclasses.replace(w, baselines=b) for w, b in zip(self.watches, baselines, strict=True))
        return dataclasses.replace(self, watches=tuple(watches))


def watched_names(settings: Settings) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, settings.watch.split(",")))))


def additions_for(algorithm: Definition | None, settings: Settings, frames_hz: float) -> Additions | None:
    """None if there is nothing to run."""
    watched = watched_names(settings)
    if not algorithm and not watched:
        return None
    own = algorithm.values if algorithm else {}
    known = OURS | {name: Source(-1 - k, 0, value.step, BEATS) for k, (name, value) in enumerate(own.items())}
    for name in (name for name in watched if name not in known):
        hint = suggestion(name, known) or "" if algorithm else suggestion(name, known) or ", without its --algorithm"
        raise InputError(f"watch: a beat has no value {name!r}{hint} (there are: {', '.join(known)})")
    if len(watched) > MOST_WATCHED:
        raise InputError(f"watch takes {MOST_WATCHED} values at most, not {len(watched)}")

    def watch(detector: str, names: tuple[str, ...], test: Test | None) -> Watch:
        if settings.economy and any("_norm_" in name and name not in own for name in names):
            raise InputError("economy mode does not normalise the slopes: watch slope_up_uv_ms or slope_down_uv_ms")
        sources = [known[name] for name in names]
        places = (each.place if isinstance(each.place, int) else _BEAT_FIELDS.index(each.place) for each in sources)
        pace = {name: settings.time_scale for name in OURS if name.startswith("slope_")} | {"rr_s": 1 / frames_hz}
        steps = (known[name].step * pace.get(name, 1) for name in names)
        return Watch(detector, names, tuple(places), tuple(each.shift for each in sources), tuple(steps), test)

    watches = [watch(f"watch_{name}", (name,), _test(settings)) for name in watched]
    watches += [watch(RULE, algorithm.series, None)] if algorithm and algorithm.series else []
    needs = BEATS
    for each in (known[name].needs for watch in watches for name in watch.names):
        needs |= each
    for mark in algorithm.marks if algorithm else ():
        needs |= needs_of_mark(mark)
    return Additions(algorithm, tuple(watches), needs)


def _test(settings: Settings) -> Test:
    is_step, window_s = settings.watch_test == "step", settings.glrt_window_s
    return Test(
        settings.watch_test,
        settings.watch_threshold * (window_s if is_step else 1),
        _DIRECTIONS[settings.watch_direction],
        window_s if is_step else settings.sustain_s,
        settings.glrt_transition_s,
        settings.glrt_always,
    )
