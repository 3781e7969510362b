"""One subject: chambers, conduction system, coronary territories and electrodes.

Positions are in mm, in the heart's frame: from the middle of the mitral ring towards the right ventricle, towards
the anterior wall and towards the apex. The constants are set by eye against recorded ECGs and electrograms.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .tissue import CELL_MM, Floats, Mask, Tissue

INDEPENDENT_LEADS = ("RV1", "CS1", "CS10", "I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
ACTION_POTENTIAL_MV = 100.0
CONDUCTIVITY_RATIO = 0.5  # of the cells' interior to the bulk
TORSO_GAIN = 2.2  # the insulating skin raises surface potentials above those of an endless conductor
# The grid cannot hold a wall as thin as an atrium's, so its field is scaled down: less so close by than on the skin.
ATRIAL_SCALE = np.array([0.3, 0.7, 0.7] + [0.2] * 8)

_LV_CAVITY_MM = (22.0, 22.0, 72.0)
_RV_CENTRE_MM, _RV_CAVITY_MM = (20.0, 0.0, 0.0), (36.0, 33.0, 66.0)
_ATRIA_MM = (((0.0, 0.0, -19.0), (26.0, 25.0, 23.0)), ((42.0, -6.0, -23.0), (22.0, 25.0, 21.0)))
_SINUS_NODE_MM = (52.0, 12.0, -36.0)
# Where the conduction system reaches the muscle, and when: the septum, two fascicles, the right bundle
# and the moderator band.
_BREAKTHROUGHS = (
    ((19, 0, 28), 0.0), ((-6, 20, 22), 16.0), ((-4, -20, 28), 14.0), ((34, 4, 40), 18.0), ((48, 6, 40), 10.0),
)  # fmt: skip
_TERRITORY_MM = {"LAD": (10.0, 20.0, 62.0), "RCA": (10.0, -32.0, 28.0), "LCX": (-32.0, -6.0, 24.0)}
_CATHETERS_MM = ((29.0, -2.0, 56.0), (-35.0, 2.0, -4.0), (12.0, -31.0, -7.0), (50.0, -130.0, -20.0))  # last: vena cava
# Arms, left leg and V1 to V6, from the middle of the ventricles towards the left, the front and the head.
_SKIN_MM = (
    (-105, -5, 95), (95, -5, 105), (15, -10, -130),
    (-58, 88, 22), (-6, 92, 14), (28, 80, -8), (58, 64, -28), (94, 30, -30), (116, -16, -28),
)  # fmt: skip


@dataclass(frozen=True)
class Chambers:
    """The atria or the ventricles."""

    tissue: Tissue
    field_mv: Floats  # (cells, 2, leads): what a cell adds when it fires, and how that changes on breathing in
    speed_mm_ms: Floats
    origins: list[tuple[Floats, float]]


@dataclass(frozen=True)
class Heart:
    atria: Chambers
    ventricles: Chambers
    recovery_ms: Floats  # how much later than the mean each ventricular cell repolarises
    territories: dict[str, Floats]  # by artery: how far each cell depends on it, 0 to 1
    ectopic_focus_mm: Floats
    muscle_speed_mm_ms: float


def build_heart(rng: np.random.Generator, infarcted: str | None) -> Heart:
    """`infarcted` names the artery whose territory holds an old scar."""
    axes = (np.arange(-45, 75, CELL_MM), np.arange(-48, 48, CELL_MM), np.arange(-54, 93, CELL_MM))
    grid_mm = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1) + rng.uniform(-1, 1, 3)
    wall_mm = rng.uniform(9.5, 12)
    centres_mm = {artery: centre + rng.normal(0, 4, 3) for artery, centre in _TERRITORY_MM.items()}
    muscle = _ventricular_muscle(grid_mm, wall_mm)
    if infarcted:
        muscle &= np.linalg.norm(grid_mm - centres_mm[infarcted], axis=-1) > 19
    ventricles, atria = Tissue(grid_mm, muscle), Tissue(grid_mm, _atrial_muscle(grid_mm))
    electrodes_mm = _place_electrodes(rng)

    cells_mm = ventricles.cells_mm
    left_mm, right_mm = _outside_mm(cells_mm, 0, _LV_CAVITY_MM), _outside_mm(cells_mm, _RV_CENTRE_MM, _RV_CAVITY_MM)
    lines_right = (right_mm < CELL_MM) & (left_mm > wall_mm - CELL_MM)
    purkinje = ((left_mm < CELL_MM) | lines_right) & (cells_mm[:, 2] > 5)
    muscle_speed = rng.uniform(0.15, 0.175)
    speed = np.where(purkinje, rng.uniform(1.4, 1.7), muscle_speed) * rng.lognormal(0, 0.15, len(cells_mm))
    origins = []
    for near_mm, delay_ms in _BREAKTHROUGHS:
        distance_mm = ventricles.distance_mm(near_mm + rng.normal(0, (1, 3, 3)))
        origins.append((cells_mm[purkinje][np.argmin(distance_mm[purkinje])], delay_ms * rng.uniform(0.8, 1.2)))

    # The outer wall, the front and the apex recover first, which turns the T wave the way of the QRS.
    depth = np.clip(np.minimum(left_mm, np.where(right_mm < 0, 0.6 * wall_mm, wall_mm)) / wall_mm, 0, 1)
    recovery_ms = -rng.uniform(18, 26) * depth - cells_mm @ rng.uniform((0.1, 0, 0.1), (0.25, 0.1, 0.25))
    radius_mm = rng.uniform(33, 42)
    atrial_speed = np.full(len(atria.cells_mm), rng.uniform(0.95, 1.15))
    return Heart(
        atria=Chambers(
            atria, ATRIAL_SCALE * _field_mv(atria, electrodes_mm), atrial_speed, [(np.array(_SINUS_NODE_MM), 0.0)]
        ),
        ventricles=Chambers(ventricles, _field_mv(ventricles, electrodes_mm), speed, origins),
        recovery_ms=recovery_ms - recovery_ms.mean(),
        territories={
            artery: 1 / (1 + np.exp((ventricles.distance_mm(centre_mm) - radius_mm) / 3))
            for artery, centre_mm in centres_mm.items()
        },
        ectopic_focus_mm=rng.choice(cells_mm[purkinje]),
        muscle_speed_mm_ms=muscle_speed,
    )


def _outside_mm(points_mm: Floats, centre_mm: ArrayLike, radii_mm: ArrayLike) -> Floats:
    """Distance outside an ellipsoid, along the line from its centre."""
    offset_mm = points_mm - np.asarray(centre_mm)
    return np.asarray(np.linalg.norm(offset_mm, axis=-1) * (1 - 1 / np.linalg.norm(offset_mm / radii_mm, axis=-1)))


def _ventricular_muscle(grid_mm: Floats, wall_mm: float) -> Mask:
    left_mm, right_mm = _outside_mm(grid_mm, 0, _LV_CAVITY_MM), _outside_mm(grid_mm, _RV_CENTRE_MM, _RV_CAVITY_MM)
    return (grid_mm[..., 2] > 0) & (left_mm > 0) & ((left_mm < wall_mm) | (right_mm > 0) & (right_mm < 4.5))


def _atrial_muscle(grid_mm: Floats) -> Mask:
    outside_mm = np.minimum(*(_outside_mm(grid_mm, *atrium) for atrium in _ATRIA_MM))
    return np.asarray((outside_mm > 0) & (outside_mm < 5) & (grid_mm[..., 2] < -5))


def _place_electrodes(rng: np.random.Generator) -> Floats:
    """(2, electrodes, 3): catheters then skin, at rest and after breathing in, which lowers and turns the heart."""
    apex = np.array([0.68, 0.45, -0.55]) + rng.normal(0, 0.09, 3)
    right = np.array([-0.6, 0.8, 0.0]) + rng.normal(0, 0.1, 3)
    skin_mm = np.array(_SKIN_MM) * rng.uniform(0.97, 1.15) + rng.normal(0, 3, (len(_SKIN_MM), 3))
    catheters_mm = _CATHETERS_MM + rng.normal(0, 1.5, (len(_CATHETERS_MM), 3))
    slip_mm = rng.normal(0, 0.25, catheters_mm.shape)

    def placed(breath: float) -> Floats:
        frame = _frame(apex + breath * np.array([-0.02, 0, -0.03]), right)
        on_skin_mm = (skin_mm + breath * np.array([0, 1.0, 2.0])) @ frame.T + (8, 0, 34)
        return np.concatenate([catheters_mm + breath * slip_mm, on_skin_mm])

    return np.stack([placed(0), placed(1)])


def _frame(apex: Floats, right: Floats) -> Floats:
    apex = apex / np.linalg.norm(apex)
    right = right - (right @ apex) * apex
    right /= np.linalg.norm(right)
    return np.stack([right, np.cross(apex, right), apex])


def _field_mv(tissue: Tissue, electrodes_mm: Floats) -> Floats:
    field = tissue.lead_field(electrodes_mm.reshape(-1, 3)).reshape(-1, *electrodes_mm.shape[:2])
    catheters, cava, right_arm, arm_and_leg, chest = np.split(field, [3, 4, 5, 7], axis=2)
    wilson = (right_arm + arm_and_leg.sum(axis=2, keepdims=True)) / 3
    leads = np.concatenate([catheters - cava, TORSO_GAIN * (arm_and_leg - right_arm), TORSO_GAIN * (chest - wilson)], 2)
    leads[:, 1] -= leads[:, 0]
    return ACTION_POTENTIAL_MV * CONDUCTIVITY_RATIO * leads
