"""The scenes of `vectors --corners`. To reach a new branch, add an act to a scene, or a scene to `_scenes`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.interface import RAISED_RATES_HZ, SENSITIVITIES
from ...settings import Settings
from ...settings.records import UV_PER_ADU_RANGE, LeadSetup, exact_records
from ...targets.builds import WHOLE, Build
from ...targets.tape import Action, Tape
from .actions import (
    early_ends,
    interventions,
    last_save,
    old_record,
    resets,
    suits,
    wrapping_clock,
    wrong_configs,
    wrong_markers,
    wrong_records,
)
from .drawing import Act, draw, fibrillation, level, pulses, sine, square

# With these, every stage runs within half a minute.
BRISK: dict[str, Any] = {"baseline_s": 10, "glrt_window_s": 20, "glrt_transition_s": 6, "sustain_s": 8, "clear_s": 5}
RAIL = 1e6  # any height that is clipped
_GAINS = (1, 0.75, 0.875)  # of each lead's `uv_per_adu`, so that a port cannot take one lead's for another's


@dataclass(frozen=True)
class Scene:
    """`amplitudes_adu` has the QRS of each lead."""

    name: str
    acts: Sequence[Act]
    fs_hz: int = 250
    amplitudes_adu: Sequence[float] = (1500,)
    uv_per_adu: float = 1
    settings: dict[str, Any] = field(default_factory=dict)
    leads: Mapping[str, Any] = field(default_factory=dict)  # fields of the lead configs
    priming_s: int = 0
    block_frames: int = 250
    actions: Sequence[Callable[[Tape], Iterable[Action]]] = ()
    markers: bool = False

    def tape(self, seed: int, build: Build) -> Tape:
        """A trimmed build plays it in its own modes."""
        modes, given, feed_hz, amplitudes_adu = build.modes, dict(self.leads), self.fs_hz, self.amplitudes_adu
        if n_leads := modes.get("n_leads"):  # its sizes are fixed too, and it has one detector
            feed_hz, amplitudes_adu = modes["fs_hz"], np.resize(amplitudes_adu, n_leads).tolist()
            given = {name: _for_each_lead(name, values, n_leads) for name, values in given.items()}
        if modes:
            feed_hz = modes["input_hz"] or RAISED_RATES_HZ.get(feed_hz, feed_hz)
            barred = {"st_valid": modes["st_only"], "highpass_mhz": not modes["undo_highpass"]}
            given = {name: values for name, values in given.items() if not barred.get(name)}
        valid = given.get("st_valid", [1] * len(amplitudes_adu))  # the config depends on these
        steps_uv = np.maximum(self.uv_per_adu * np.resize(_GAINS, len(valid)), UV_PER_ADU_RANGE[0]).tolist()
        setups = [LeadSetup(str(i), steps_uv[i], st_valid=bool(st)) for i, st in enumerate(valid)]
        config, leads = exact_records(Settings(**BRISK | self.settings), feed_hz, setups).rounded()
        for name, values in given.items():
            (leads if name in (leads.dtype.names or ()) else leads["baseline"])[name] = values
        for name, value in {"undo_highpass": leads["highpass_mhz"].any(), "markers": self.markers, **modes}.items():
            config[name] = value
        frames, markers = draw(self.acts, feed_hz, amplitudes_adu, seed)
        tape = Tape(config, leads, frames, self.priming_s * feed_hz, self.block_frames)
        if config["markers"]:
            tape = replace(tape, markers=markers)
        actions = (action for actions in (*self.actions, last_save) for action in actions(tape))
        return replace(tape, actions=tuple(action for action in actions if suits(action, build)))


def _for_each_lead(name: str, values: Any, n_leads: int) -> Any:
    if name == "detector":
        values = 0
    is_by_lead = np.ndim(values) > (name in ("level_q8", "sigma_q8"))
    return np.take(values, range(n_leads), axis=0, mode="wrap") if is_by_lead else values


def corner_tapes(build: Build = WHOLE) -> dict[str, Tape]:
    return {scene.name: scene.tape(seed, build) for seed, scene in enumerate(_scenes())}


def _occlusion(st: float = 0.3, **kept: Any) -> list[Act]:
    return [
        Act(32, **kept),
        Act(12, st=(0, st), tilt=(0, 0.2), **kept),
        Act(22, st=st, tilt=0.2, **kept),
        Act(8, st=(st, 0), tilt=(0.2, 0), **kept),
        Act(26, **kept),
    ]


_RAILS = [
    Act(3, overlay=level(RAIL)),
    Act(3, overlay=square(RAIL, 2)),
    Act(2, overlay=square(RAIL, 125)),
    Act(2, "-", overlay=sine(RAIL, 5)),
    Act(2, noise=20),
    Act(2, "-", p=0, noise=0),
    Act(3, lost=[0]),
    Act(2, overlay=pulses(-RAIL, 1.3, 0.004)),
]


def _scenes() -> Iterator[Scene]:
    yield from _rules()
    yield from _alarms()
    yield from _rhythms()
    yield from _waves()
    yield from _limits()
    yield from _front_ends()
    yield from _markers()
    yield from _calls()


def _rules() -> Iterator[Scene]:
    yield Scene("occlusion", _occlusion(), amplitudes_adu=(1500, -900), priming_s=10, leads={"tp_baseline": (0, 1)})
    for rule, scale_free in (("angles", False), ("st", True), ("st", False), ("index", False)):
        settings = {"rule": rule, "scale_free": scale_free, "glrt_always": scale_free, "drift_s": 30}
        yield Scene(f"rule {rule}{', scale-free' * scale_free}", _occlusion(), settings=settings)
    leads: dict[str, Any] = {"delta_q12": (1 << 18, 1 << 10, 1 << 12), "detector": (2, 3, 1)}
    yield Scene(
        "a threshold and a detector for each lead", _occlusion(), 250, (900, 1500, -1200), 2, {"rule": "st"}, leads
    )
    yield Scene("paced, under a rule that cannot watch it", [Act(15), Act(25, "P", p=0)], settings={"rule": "st"})
    settings = {"rule": "index", "index_bin_s": 5, "always_r": True, "drift_s": 0}
    yield Scene("binned index", _occlusion(beats="Q"), settings=settings)
    leads = {"st_valid": (0, 1), "detector": (1, -1)}
    yield Scene("no ST, and a lead that is not watched", _occlusion(), amplitudes_adu=(400, 900), leads=leads)
    leads = {"st_valid": (0, 1, 1), "detector": (-1, 2, 3)}
    acts = [*_occlusion(), Act(30, st=0.25, gain=1.6), Act(20, "N", st=-0.2)]
    yield Scene("a first lead that is not watched", acts, 250, (700, 1500, -1100), leads=leads)
    given = {"qrs_uv": (1800, 900), "polarity": (1, -1), "sigma_q8": (256,)}
    yield Scene("given baselines", [Act(40)], amplitudes_adu=(1500, -900), leads=given, priming_s=1)
    acts = [Act(60), Act(6, "RRRv"), Act(30), Act(6, "RR-R"), Act(30), *_occlusion()[1:], Act(3, lost=[0]), Act(20)]
    yield Scene("economy", acts, amplitudes_adu=(900, 1500), settings={"economy": True}, leads={"tp_baseline": (1, 0)})
    settings, leads = {"economy": True, "baseline_s": 30}, {"st_valid": (1, 0), "tp_baseline": (0, 1)}
    yield Scene("economy, with ST in one lead", [Act(60), *_occlusion()[1:]], 250, (1500, 900), 1, settings, leads)
    yield Scene("economy, paced", [Act(80, "P", p=0), Act(10)], settings={"economy": True})


def _alarms() -> Iterator[Scene]:
    settings: dict[str, Any]
    settings = {"glrt_window_s": 70, "glrt_transition_s": 20, "baseline_s": 30, "sustain_s": 30, "drift_s": 60}
    acts = [Act(50), Act(62, st=0.09, tilt=0.4), Act(20, st=(0.09, 0), tilt=(0.4, 0)), Act(40)]
    acts += [Act(70, st=-0.06, gain=1.6), Act(70, "C", st=-0.125, gain=1.6), Act(40, st=0.3), Act(30)]
    yield Scene("shifts", acts, amplitudes_adu=(1500, 1100), settings=settings)
    acts = [Act(35, rate_bpm=(70, 80)), Act(30, st=(0, 0.1), rate_bpm=100), Act(15, st=0.1), Act(20)]
    for sensitivity in SENSITIVITIES:
        yield Scene(f"{sensitivity} sensitivity", acts, 250, (1500, 900), settings={"sensitivity": sensitivity})
    acts = [Act(40), Act(12, st=(0, 0.3)), Act(400, st=0.3), Act(10, st=(0.3, 0.9))]
    acts += [Act(1360, st=0.9, rate_bpm=45), Act(30, st=0.4)]
    yield Scene("plateaus", acts, 128, settings=settings | {"economy": True})
    acts = [Act(40), Act(150, rate_bpm=125, st=0.04), Act(40), Act(30, rate_bpm=125, st=0.04), Act(330, st=(0, 0.7))]
    yield Scene("rate, and slow change", acts, settings=settings | {"drift_s": 30})
    acts = [Act(30), Act(20, st=(0, 0.3)), Act(60, "P", p=0, st=0.3), Act(40, "P", p=0, st=0.7), Act(30)]
    yield Scene("pacing during an episode", acts, 250, (900, 1500), leads={"st_valid": (0, 1)})
    acts = [Act(30), Act(15, gain=(1, 0.5)), Act(40, gain=0.5), Act(30), Act(20, "P", p=0)]
    for rule in ("combined", "angles", "st", "index"):
        settings = {"rule": rule, "economy": True}
        yield Scene(f"economy with no ST, rule {rule}", acts, 250, (150,), settings=settings, leads={"st_valid": (0,)})


def _rhythms() -> Iterator[Scene]:
    acts = [
        Act(14),
        Act(14, "RRReRRRvRR-RRrRRRA"),
        Act(10, "Rv"),
        Act(12, "RRRR---"),
        Act(15, rate_bpm=110, irregular=0.45, p=0),
        Act(12, rate_bpm=(100, 230)),
        Act(12, "W", rate_bpm=220),
        Act(10, "-", p=0, overlay=fibrillation(0.6)),
        Act(14, rate_bpm=(45, 14)),
        Act(14, "BQNWFSML"),
        Act(25, "N"),
        Act(30, "P", p=0),
        Act(12, "PRPPRR"),
        Act(14, noise=0.25),
        Act(8, overlay=pulses(2, 3.1, 0.004)),
        Act(14, gain=0.1),
        Act(8, "-", noise=0),
        Act(8, gain=5),
    ]
    yield Scene("rhythms", acts, amplitudes_adu=(1500, 700), block_frames=37)
    acts = [Act(3), Act(20, "b", p=0), Act(20), Act(15, "b", p=0), Act(10, "bRr-"), Act(65, "-", p=0), Act(5.3)]
    yield Scene("blunt pacing, and asystole", acts, priming_s=2)
    acts = [Act(4, "P"), Act(10, "RRrRrr", rate_bpm=50, t=0.6), Act(20, "RRvr-Br", irregular=0.3, noise=0.05)]
    yield Scene("small beats", acts, amplitudes_adu=(1500, 60, 300), priming_s=1)


def _waves() -> Iterator[Scene]:
    acts = [
        *(Act(9, shape, noise=0) for shape in "FQBMS"),
        *(Act(5, p=p, t=t) for p, t in ((0, 0), (-0.15, -0.3), (0.3, 0.9))),
        Act(6, t_end=1.7),
        Act(6, t_end=0.5, st=0.4),
        Act(6, st=-0.25, t=0.3),
        Act(6, overlay=sine(1.5, 0.3)),
        Act(6, overlay=sine(0.05, 50)),
    ]
    yield Scene(
        "waves", acts, settings={"preset": "intracardiac", "slope_subsample": False}, leads={"tp_baseline": (1,)}
    )
    acts = [Act(8), Act(5, tilt=(0, 1.3), noise=0.03), Act(5, "NML", p=0.6), Act(4, lost=[1]), Act(4, "S", p=0)]
    for preset in ("surface", "intracardiac"):
        yield Scene(f"three leads, {preset}", acts, amplitudes_adu=(700, -1500, 200), settings={"preset": preset})


def _limits() -> Iterator[Scene]:
    rates = {256: 256, 500: 0.001, 512: 2, 1000: 256, 1024: 0.5}  # each with its uV per adu
    for fs_hz, uv_per_adu in rates.items():
        acts = [Act(0.1, lost=[0]), Act(6), Act(4, "PvS"), *_RAILS[fs_hz % 3 :: 2], Act(3)]
        settings = {"preset": "surface" if fs_hz % 512 else "intracardiac", "min_qrs_uv": 10}
        yield Scene(f"{fs_hz} Hz", acts, fs_hz, (25000,), uv_per_adu, settings, block_frames=fs_hz // 3)
    acts = [Act(14, gain=0.02), *_RAILS, Act(22, gain=0.02, st=30), Act(22, gain=0.02, st=-30), Act(10, "S")]
    yield Scene("rails", acts, amplitudes_adu=(30000, -30000), uv_per_adu=256, settings={"glrt_always": True})
    yield Scene("vanishing R", [Act(16, "HHHh", noise=0)], 250, (32000,), 256, {"always_r": True})
    acts = [Act(12, "RRRv", 150, gain=0.5, irregular=0.2, overlay=square(1.5, 2.3))]
    yield Scene("leaping isoelectric line", acts, 250, (32000,), 256, {"preset": "intracardiac"})
    given = {"qrs_uv": (1,), "polarity": (1,), "sigma_q8": ((1, 1 << 25, 1 << 25, 1),), "delta_q12": (1 << 18,)}
    acts = [Act(25), Act(12, st=0.9), Act(12, st=-0.9), Act(8, "RRQ")]
    for rule in ("angles", "st"):
        settings = {"rule": rule, "glrt_always": True, "always_r": True}
        yield Scene(f"extreme baseline, {rule}", acts, 250, (300,), 256, settings, given)
    settings = {"glrt_ratio": 255, "glrt_always": True}
    yield Scene("noise on a still baseline", [Act(30, noise=0.05)], settings=settings, leads=given | {"sigma_q8": (1,)})


def _front_ends() -> Iterator[Scene]:
    acts = [Act(0.1, lost=[0]), Act(6), Act(0.3, lost=[1]), *_RAILS[:5], Act(4, overlay=level(RAIL / 2)), Act(3)]
    for fs_hz, corners_mhz in ((128, (1000, 0)), (200, (0, 0)), (200, (50, 500)), (1024, (1000, 160))):
        name = f"{fs_hz} Hz, with {'a' if any(corners_mhz) else 'no'} high-pass undone"
        leads = {"highpass_mhz": corners_mhz}
        yield Scene(name, acts, fs_hz, (9000, -25000), leads=leads, priming_s=1, block_frames=37)


def _markers() -> Iterator[Scene]:
    three, lean = (1500, -900, 400), {"economy": True}
    acts = [
        Act(16, marks="avp"),
        Act(12, marks="vvv-vvtvvd"),
        Act(8, "RRRvRRe"),
        Act(6, marks="el"),
        Act(10, marks="x"),
        Act(14),
        Act(8, marks="-"),
        Act(20, "P", p=0, marks="pv"),
        Act(8, "PRb"),
        Act(8, rate_bpm=(120, 240)),
        Act(8, rate_bpm=110, irregular=0.4, p=0, noise=0.1),
        Act(4, lost=[0]),
        Act(5, "-", p=0, noise=0, marks="l"),
        Act(8, "QWNMS"),
        *_RAILS,
        Act(6),
    ]
    yield Scene("faulty markers", acts, 250, three, block_frames=37, actions=[wrong_markers], markers=True)
    yield Scene("faulty markers, in economy mode", acts, 256, three, 1, lean, priming_s=2, markers=True)
    acts = [Act(50), *_occlusion()[1:], Act(20, gain=1.6, st=0.2), Act(50, "P", p=0)]
    yield Scene("markers, an occlusion and resets", acts, 250, three, 1, lean, actions=[resets], markers=True)
    leads: dict[str, Any] = {"st_valid": (1, 0), "tp_baseline": (0, 1)}
    yield Scene("markers, with ST in one lead", _occlusion(), 250, three[:2], 1, lean, leads, markers=True)
    acts = [Act(14, marks="av"), Act(4, "P"), *_RAILS[:3], Act(3)]
    for fs_hz in (128, 200, 1000):
        leads = {"highpass_mhz": (500,)}
        yield Scene(f"markers at {fs_hz} Hz", acts, fs_hz, (25000,), 2, lean, leads, block_frames=31, markers=True)
    for fs_hz in (128, 200):  # long enough to rest, when samples are counted but not made
        settings, leads = lean | {"baseline_s": 10}, {"highpass_mhz": (1000, 0)}
        yield Scene(f"markers at {fs_hz} Hz, at rest", [Act(60)], fs_hz, three[:2], 1, settings, leads, markers=True)
    yield Scene("markers, and early ends", [Act(20)], settings=lean, actions=[early_ends], markers=True)
    yield Scene("markers, and a wrapping clock", [Act(50)], settings=lean, actions=[wrapping_clock], markers=True)


def _calls() -> Iterator[Scene]:
    two = (1500, -1100)
    given = {"qrs_uv": (1800, 1000), "polarity": (1, -1), "sigma_q8": (256,)}
    yield Scene("wrong configs", [Act(1)], 250, two, leads=given, actions=[wrong_configs])
    yield Scene("wrong records", [Act(45)], actions=[wrong_records])
    leads = {"st_valid": (1, 0), "detector": (1, 2)}
    yield Scene("a record of the first version", [Act(20)], 250, two, leads=leads, actions=[old_record])
    for rule in ("combined", "angles"):
        yield Scene(
            f"resets, rule {rule}", _occlusion(), 250, two, 1, {"rule": rule}, {"st_valid": (0, 1)}, actions=[resets]
        )
    yield Scene("interventions", _occlusion()[:3] * 4, actions=[interventions])
    yield Scene("interventions, rule st", [Act(100)], 250, two, 1, {"rule": "st"}, given, actions=[interventions])
    yield Scene("wrapping clock", _occlusion()[:3] * 2, actions=[wrapping_clock])
    yield Scene("early ends", [Act(30), Act(25, "Rr", rate_bpm=40)], actions=[early_ends])
