"""Puts subject, rhythm, ischemia and noise together into a recording and its truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

from ..progress import Advance, progress
from .action_potentials import MARGIN_MS, Wave, atrial_wave, ventricular_wave
from .anatomy import ATRIAL_APPENDAGE_MM, Heart, build_heart
from .electrodes import INDEPENDENT_LEADS, N_INTRACARDIAC
from .ischemia import Response
from .noise import fibrillation, interference_mv
from .recorded import ELECTRODE_OVER, add_peaked_t, add_pulses
from .rhythm import CLOCK_HZ, MOVEMENT_S, Habits, breathing, drift, postures, schedule
from .scenario import ARTERIES, POSTURES, Scenario, Spans
from .stimuli import add_artefacts, artefact_mv
from .tissue import Floats

ADC_LIMIT = 32767
_FROM_I_AND_II = {"III": (-1.0, 1.0), "aVR": (-0.5, -0.5), "aVL": (1.0, -0.5), "aVF": (-0.5, 1.0)}


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated recording, and what really happened in it."""

    scenario: Scenario
    signals_mv: Floats  # samples by leads, in whole LSB of the ADC
    beats: pd.DataFrame
    artery: str  # the one that closes, or would close in a control

    @property
    def fs(self) -> float:
        return self.scenario.fs

    @property
    def leads(self) -> tuple[str, ...]:
        return self.scenario.leads

    @property
    def occlusions(self) -> Spans:
        return self.scenario.occlusions


def simulate(scenario: Scenario, *, show_progress: bool = False) -> Simulation:
    """The same scenario gives the same samples, and a channel does not depend on which others are asked for."""
    subject = np.random.default_rng([scenario.seed, 0])
    artery = scenario.artery or ARTERIES[scenario.seed % 3]
    scar_offset = subject.integers(1, 3)  # an old scar lies in another artery's territory
    scarred = ARTERIES[(ARTERIES.index(artery) + scar_offset) % 3] if scenario.prior_infarction else None
    habits, response = Habits.draw(subject), Response.draw(subject, scenario.severity)

    rng = np.random.default_rng([scenario.seed, 1, scenario.take])
    clock_s = np.arange((scenario.duration_s + 2) * CLOCK_HZ) / CLOCK_HZ
    breath = breathing(rng, habits, clock_s)
    settling = 0.3 * drift(rng, clock_s, 120)  # of the diaphragm
    posture = postures(scenario, clock_s)
    taken = 1 + np.flatnonzero(posture[:, 1:].any(axis=0))
    heart = build_heart(subject, scarred, [0, 1, *(1 + taken)])
    position = np.column_stack([np.ones(len(clock_s)), breath + settling, posture[:, taken]])

    beats = schedule(rng, scenario, habits, clock_s, breath, response.course(clock_s, scenario)[:, 1])
    onset_s = beats["qrs_on_s"].to_numpy()
    beats[["shortening", "ischemia", "slowing"]] = response.course(onset_s, scenario)
    beats["position"] = list(np.column_stack([np.interp(onset_s, clock_s, weight) for weight in position.T]))
    beats["posture"] = np.array(POSTURES)[
        posture.argmax(axis=1)[np.searchsorted(clock_s, onset_s).clip(max=len(clock_s) - 1)]
    ]

    columns, mixing = _derivation(scenario.leads)
    zone = heart.territories[artery] * bool(scenario.occlusions)
    signals_mv = np.zeros((scenario.n_samples, len(columns)))
    p_waves, marked = beats.dropna(subset="p_on_s").assign(stretch=1.0), []
    beats["p_end_s"] = np.nan
    with progress(len(p_waves) + len(beats), "simulating", unit=" waves", show=show_progress) as advance:
        for paced, group in p_waves.groupby("atria_paced"):
            wave = atrial_wave(heart, columns, scenario.fs, "paced" if paced else "sinus")
            _add_beats(signals_mv, scenario.fs, wave, group, "p_on_s", 0.0, advance)
            beats.loc[group.index, "p_end_s"] = group["p_on_s"] + wave.fired_ms[0] / 1000
        for conduction, group in beats.groupby("conduction"):
            wave = ventricular_wave(heart, columns, scenario.fs, zone, response, str(conduction))
            _add_beats(signals_mv, scenario.fs, wave, group, "qrs_on_s", response.amplitude_loss, advance)
            marked.append(_marked(group, wave))
            if scenario.peaked_t and (over := INDEPENDENT_LEADS.index(ELECTRODE_OVER[artery])) in columns:
                _add_peaked_t(signals_mv, scenario, columns.index(over), wave, marked[-1])
    if scenario.atrial_fibrillation:
        p_wave_mv = np.ptp(atrial_wave(heart, columns, scenario.fs, "sinus").firing.mv[0, 0], axis=0)
        signals_mv += np.outer(fibrillation(rng, scenario, clock_s), p_wave_mv / 4)
    if scenario.pacing:
        _add_stimuli(signals_mv, scenario, heart, columns, beats)

    moving = np.abs(np.gradient(posture, clock_s, axis=0)).max(axis=1) * 2 * MOVEMENT_S / np.pi
    for place, column in enumerate(columns):
        lead_rng = np.random.default_rng([scenario.seed, 2 + column, scenario.take])
        signals_mv[:, place] += interference_mv(lead_rng, scenario, clock_s, breath, moving)
    if scenario.highpass_hz:
        _high_pass(signals_mv, scenario.highpass_hz, scenario.fs)
    digitised_mv = _digitised(signals_mv @ mixing, scenario.resolution_uv)
    return Simulation(scenario, digitised_mv, _truth(pd.concat(marked), scenario.duration_s), artery)


def _derivation(leads: tuple[str, ...]) -> tuple[list[int], Floats]:
    """Which of the independent leads are needed, and the matrix that turns them into `leads`."""
    mixing = np.zeros((len(INDEPENDENT_LEADS), len(leads)))
    for place, lead in enumerate(leads):
        parts = zip(("I", "II"), _FROM_I_AND_II[lead], strict=True) if lead in _FROM_I_AND_II else [(lead, 1.0)]
        for name, weight in parts:
            mixing[INDEPENDENT_LEADS.index(name), place] = weight
    columns = np.flatnonzero(mixing.any(axis=1))
    return columns.tolist(), mixing[columns]


def _add_beats(
    signals_mv: Floats, fs: float, wave: Wave, beats: pd.DataFrame, onset: str, full_loss: float, advance: Advance
) -> None:
    states = beats[[onset, "stretch", "shortening", "ischemia", "slowing", "position"]].to_numpy().tolist()
    for onset_s, stretch, shortening, ischemia, slowing, position in states:
        first = max(0, int((onset_s - MARGIN_MS / 1000) * fs))
        span_ms = max(wave.firing.end_ms, stretch * wave.recovery.end_ms)
        span = signals_mv[first : int((onset_s + span_ms / 1000) * fs) + 1]
        time_ms = ((first + np.arange(len(span))) / fs - onset_s) * 1000
        span += wave.firing.at(time_ms, slowing, full_loss * ischemia, position)
        span -= wave.recovery.at(time_ms / stretch, shortening, full_loss * ischemia, position)
        advance(1)


def _add_peaked_t(signals_mv: Floats, scenario: Scenario, place: int, wave: Wave, beats: pd.DataFrame) -> None:
    grown = beats["ischemia"].to_numpy() if scenario.occlusions else np.ones(len(beats))
    qrs_mv = float(np.ptp(wave.firing.mv[0, 0, :, place]))
    add_peaked_t(signals_mv[:, place], scenario.fs, beats, qrs_mv, scenario.peaked_t * grown)


def _add_stimuli(signals_mv: Floats, scenario: Scenario, heart: Heart, columns: list[int], beats: pd.DataFrame) -> None:
    tips_mm = {
        "atrial_stimulus_s": [ATRIAL_APPENDAGE_MM],
        "ventricular_stimulus_s": list(heart.electrodes_mm[: 1 + (scenario.pacing == "biventricular")]),
    }
    for times, sites_mm in tips_mm.items():
        for tip_mm in sites_mm:
            artefact = artefact_mv(heart.electrodes_mm, tip_mm, scenario.pacing_output_v, scenario.fs)
            add_artefacts(signals_mv, scenario.fs, artefact[:, columns], beats[times].dropna().to_numpy())
        for place in np.flatnonzero(np.less(columns, N_INTRACARDIAC)) if scenario.pulse_mv else ():
            add_pulses(signals_mv[:, place], scenario.fs, beats[times].dropna().to_numpy(), scenario.pulse_mv)


def _marked(beats: pd.DataFrame, wave: Wave) -> pd.DataFrame:
    def seconds(marks_ms: Floats, progress: str) -> Floats:
        return np.asarray(np.interp(beats[progress], np.linspace(0, 1, len(marks_ms)), marks_ms) / 1000)

    onset_s = beats["qrs_on_s"]
    end_s = onset_s + seconds(wave.fired_ms, "slowing")
    return beats.assign(
        time_s=onset_s + seconds(wave.middle_ms, "slowing"),
        qrs_end_s=end_s,
        t_on_s=np.maximum(end_s, onset_s + beats["stretch"] * seconds(wave.recovering_ms, "shortening")),
        t_end_s=onset_s + beats["stretch"] * seconds(wave.recovered_ms, "shortening"),
    )


def _truth(beats: pd.DataFrame, duration_s: float) -> pd.DataFrame:
    beats = beats[beats["time_s"] < duration_s].sort_index()
    # The P wave that goes with a ventricular beat is buried in it.
    beats.loc[beats["kind"] == "ventricular", ["p_on_s", "p_end_s"]] = np.nan
    marks = beats[["p_on_s", "p_end_s", "qrs_on_s", "qrs_end_s", "t_on_s", "t_end_s"]]
    states = beats[["ischemia", "conduction", "posture", "atrial_stimulus_s", "ventricular_stimulus_s"]]
    table = pd.concat([beats[["time_s", "kind"]], marks.where(marks < duration_s), states], axis=1)
    return table.rename_axis("beat").reset_index()


def _high_pass(signals_mv: Floats, corner_hz: float, fs: float) -> None:
    """Works in place. The amplifier was on before the recording began, so it has settled on the mean."""
    b, a = signal.butter(1, corner_hz, "highpass", fs=fs)
    for lead_mv in signals_mv.T:
        lead_mv[:] = signal.lfilter(b, a, lead_mv - lead_mv[: round(10 * fs)].mean())


def _digitised(signals_mv: Floats, resolution_uv: float) -> Floats:
    """Works in place, since a day of samples is large."""
    signals_mv *= 1000 / resolution_uv
    np.clip(np.rint(signals_mv, out=signals_mv), -ADC_LIMIT, ADC_LIMIT, out=signals_mv)
    signals_mv /= 1000 / resolution_uv
    return signals_mv
