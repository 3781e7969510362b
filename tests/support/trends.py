"""Series of ST and of the QRS, second by second, for testing the alarm without the rest of the chain."""

from dataclasses import dataclass

import numpy as np
from support.kernels import floats, records

from ischemon.core.interface import CAUSES, ENDINGS, MOVES, RULES, STATES, STATUSES

LEVEL = np.array([90 * 128, 80 * 128, 0, 200])
SIGMA = np.array([128, 128, 10, 20])
BASELINE = {"level_q8": 256 * LEVEL, "sigma_q8": 256 * SIGMA, "qrs_uv": 1000, "polarity": 1}


def config(rule="combined", leads=1, **fields):
    return records(leads=leads, baseline=BASELINE, rule=RULES.index(rule), **{"glrt_always": 0, **fields})


def line(end_s, *corners):
    """Straight lines through (second, value) pairs, from 0."""
    times_s, values = zip((0, 0), *corners, strict=True)
    return np.interp(np.arange(end_s), times_s, values)


def step(end_s, at_s, height, within_s=1):
    return line(end_s, (at_s, 0), (at_s + within_s, height))


def occlusion(end_s, at_s, height, length_s=300, rise_s=30):
    t = np.arange(end_s) - at_s
    return height * (1 - np.exp(-t.clip(0, length_s) / rise_s)) * np.exp(-(t - length_s).clip(0) / 25)


@dataclass
class Course:
    """Each array is by second, or seconds by leads. The QRS is 1 mV, times `gain`."""

    st_uv: np.ndarray
    gain: np.ndarray = 1
    terminal_uv: np.ndarray = 0
    rate_bpm: np.ndarray = 70
    paced: np.ndarray = 0
    noise_uv: np.ndarray = 8
    seed: int = 0
    seen: np.ndarray = True

    def arrays(self):
        """As `replay` takes them."""
        shape = (len(self.st_uv), np.size(self.st_uv[0]))
        st_uv, gain, terminal_uv, noise_uv, seen = (
            np.broadcast_to(np.reshape(each, (shape[0] if np.size(each) > 1 else 1, -1)), shape)
            for each in (self.st_uv, self.gain, self.terminal_uv, self.noise_uv, self.seen)
        )
        scatter = np.random.default_rng(self.seed).normal(0, 1, (3, *shape))
        values = np.tile(LEVEL, (*shape, 1))
        values[..., 2] = np.rint(st_uv + noise_uv * scatter[0])
        qrs_uv = np.stack([1000 * gain * (1 + 0.02 * scatter[1]), terminal_uv + 8 * scatter[2]], axis=-1)
        rr, qrs = np.rint(15000 / np.asarray(self.rate_bpm)).astype(int), np.rint(qrs_uv / 2).astype(int)
        return values, np.broadcast_to(rr, shape[0]), qrs, np.broadcast_to(self.paced, shape[0]).astype(int), seen

    def run(self, engine, **fields):
        n_leads = np.size(self.st_uv[0])
        return Outcome(engine.run(*config(leads=n_leads, **fields), *self.arrays()), n_leads)


class Outcome:
    def __init__(self, events, n_leads):
        self.events, seconds = events, events.seconds.reshape(-1, n_leads)
        self.opened_s = [alarm["sample"] / 250 for alarm in events.alarms if alarm["active"]]
        self.closed_s = [alarm["sample"] / 250 for alarm in events.alarms if not alarm["active"]]
        self.endings = [ENDINGS[int(alarm["ending"])] for alarm in events.alarms if not alarm["active"]]
        self.onsets_s = (events.onsets["sample"] / 250).tolist()
        self.causes = [CAUSES[int(cause)] for cause in events.shifts["cause"]]
        self.steps_uv = events.shifts["st_step_uv"].tolist()
        self.least_uv, self.level_uv = (
            floats(seconds["least_st_uv_q8"]) / 256,
            floats(seconds["level_q8"])[..., 2] / 256,
        )
        self.states = np.array(STATES)[seconds["state"].astype(int)]
        self.moves = np.array(MOVES)[seconds["baseline_move"].astype(int)]
        self.statuses = np.array(STATUSES)[seconds["status"].astype(int)]
