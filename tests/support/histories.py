"""Histories of two leads for Hypothesis: ramps, steps, noise, gaps, lost leads, pacing, rates, resets and episodes."""

from dataclasses import dataclass, field

import numpy as np
from hypothesis import strategies as st
from support.kernels import records
from support.trends import Course, Outcome

from ischemon.analysis.engines import joined
from ischemon.core import replay
from ischemon.core.monitor import Monitor

PACED_UV = -600  # what pacing does to ST
BOTH = (True, True)


@dataclass(frozen=True)
class Act:
    """Some seconds, in the first `within_s` of which ST and the size of the QRS move."""

    length_s: int
    st_uv: tuple = (0, 0)  # by how much
    within_s: int = 1
    gain: float | None = None  # to what
    noise_uv: float = 8
    seen: tuple = BOTH
    paced: bool = False
    rate_bpm: int = 70
    reset: bool = False  # the monitor is saved before it, and a new one restored


LEARNING = [Act(200), Act(40, paced=True), Act(40)]  # both baselines
LENGTHS = st.sampled_from([1, 3, 10, 30, 60, 100]) | st.integers(1, 400)
SEEN = st.sampled_from([BOTH] * 5 + [(False, False), (False, True), (True, False)])
RARELY = st.sampled_from([False] * 4 + [True])
SIZES_UV = st.just(0) | st.integers(-250, 250) | st.integers(-900, 900)


def acts(**given):
    drawn = {
        "length_s": LENGTHS,
        "st_uv": st.tuples(SIZES_UV, SIZES_UV),
        "within_s": st.sampled_from([1, 5, 15, 60, 400]),
        "gain": st.none() | st.floats(0.6, 1.6),
        "noise_uv": st.sampled_from([2, 8, 8, 8, 40, 200]),
        "seen": SEEN,
        "paced": RARELY,
        "rate_bpm": st.sampled_from([70, 70, 70, 45, 100, 170]),
        "reset": RARELY,
    }
    return st.builds(Act, **drawn | given)


DISTURBANCES = st.lists(acts(st_uv=st.just((0, 0))), max_size=6)
LASTING_EPISODE = acts(length_s=st.just(1600), seen=st.just(BOTH), noise_uv=st.just(8), paced=st.just(False))
PASTS = st.lists(acts() | acts() | acts() | LASTING_EPISODE, max_size=8).map(lambda past: LEARNING + past)


@dataclass
class History:
    acts: list
    fields: dict = field(default_factory=dict)  # of the config

    def __post_init__(self):
        st_uv, gains, self.starts_s = [np.zeros((1, 2))], [np.ones(1)], np.cumsum([0, *(a.length_s for a in self.acts)])
        for act in self.acts:
            done = np.minimum(np.arange(1, act.length_s + 1) / min(act.within_s, act.length_s), 1)
            st_uv.append(st_uv[-1][-1] + done[:, None] * act.st_uv)
            gains.append(gains[-1][-1] + done * (act.gain - gains[-1][-1] if act.gain else 0))
        self.st_uv, self.seen, self.paced = np.vstack(st_uv[1:]), self.each("seen"), self.each("paced")
        measured_uv, noise_uv = self.st_uv + PACED_UV * self.paced[:, None], self.each("noise_uv")
        gain, rate_bpm = np.concatenate(gains[1:]), self.each("rate_bpm")
        self.arrays = Course(measured_uv, gain, 0, rate_bpm, self.paced, noise_uv, seen=self.seen).arrays()

    def each(self, name):
        return np.repeat([getattr(act, name) for act in self.acts], np.diff(self.starts_s), axis=0)

    def new_monitor(self, saved=None, **fields):
        monitor = Monitor(*records(**{"glrt_always": 0} | self.fields | fields))
        if saved:
            monitor.restore(saved.save())
        return monitor

    def run(self):
        """Leaves the last monitor in `monitor`."""
        self.monitor, batch = self.new_monitor(), []
        for act, start_s in zip(self.acts, self.starts_s, strict=False):
            self.monitor = self.new_monitor(self.monitor) if act.reset else self.monitor
            part = (array[start_s : start_s + act.length_s] for array in self.arrays)
            batch.append(replay.feed(self.monitor, *part, first_s=start_s))
        return Outcome(joined(batch), 2)

    def is_open(self, found):
        """By second."""
        ends_s = np.arange(1, len(self.st_uv) + 1)
        return np.searchsorted(found.opened_s, ends_s, "right") > np.searchsorted(found.closed_s, ends_s, "right")
