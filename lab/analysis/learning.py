"""Whether ST stood still while each lead learnt its baseline. If it did not, the baseline may be that of ischemia."""

from collections.abc import Sequence

import numpy as np

from ischemon.core.interface import ABSENT_VALUE, FEATURES, STATES
from ischemon.core.monitor import Events

from ..settings import Settings
from ..settings.records import LeadSetup

N_PARTS = 9  # of the learning time, whose medians are compared: 20 s each by default
SETTINGS = 1.5  # they may differ by this many times the setting, which is about what alarms ...
JITTERS = 3  # ... or by this many times the usual change in a second, which noise explains

_ST, _LEARNING = FEATURES.index("st60"), STATES.index("learning")


class LearningCheck:
    def __init__(self, settings: Settings, leads: Sequence[LeadSetup]) -> None:
        self._settings, self._names = settings.resolved(), [lead.name for lead in leads]
        self._st_uv: dict[int, list[list[float]]] = {i: [[], []] for i, lead in enumerate(leads) if lead.st_valid}
        self.warnings: list[str] = []

    def take(self, events: Events) -> None:
        seconds = events.seconds[events.seconds["state"] == _LEARNING]
        for lead, st_uv, paced in zip(seconds["lead"], seconds["value"][:, _ST], seconds["paced"], strict=True):
            if int(lead) in self._st_uv and st_uv > ABSENT_VALUE:
                self._st_uv[int(lead)][int(paced)].append(float(st_uv))
        moved = {}
        for event in events.baselines:
            st_uv = np.array(self._st_uv.pop(int(event["lead"]), [[], []])[int(event["baseline"]["paced"])])
            if len(st_uv) >= N_PARTS:
                range_uv = np.ptp([np.median(part) for part in np.array_split(st_uv, N_PARTS)])
                of_qrs_uv = (self._settings.st_shift_qr or 0) * event["baseline"]["qrs_uv"]
                setting_uv = max(self._settings.st_shift_uv, of_qrs_uv)
                if range_uv > max(SETTINGS * setting_uv, JITTERS * np.median(np.abs(np.diff(st_uv)))):
                    moved[self._names[int(event["lead"])]] = range_uv
        self.warnings += [
            f"ST in {name} moved by {range_uv:.0f} uV while its baseline was learnt, so ischemia may have been taken "
            "for normal and its end may alarm; learn from a quieter time, with --start, --baseline or --control"
            for name, range_uv in moved.items()
        ]
