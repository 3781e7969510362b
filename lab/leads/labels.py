"""What the usual labels say about a channel."""

import re
from collections.abc import Iterable
from typing import Literal

from ..readers.shared.names import is_time_name
from ..readers.shared.units import is_pressure

Role = Literal["rv", "cs", "rv-cs", "lv", "intracardiac", "surface", "unknown"]

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_SURFACE_WORD = r"ecg|ekg|lead|surface|surf|body"
_SURFACE = re.compile(
    r"(?:ml|d)?i{1,3}|av[rlf]|m?v\d?r?|v[xyz]|[xyz]|mcl\d?|ml\d|c[cm]\d|[aei]s|ai|(?:ecg|ekg).*|.*(?:ecg|ekg)"
)
_RV = re.compile(r"rv(?:a|ot|s|apex|tip|ring|coil|uni|bi|egm)?(?:[dpm]|dist|distal|prox|proximal)?")
_CS = re.compile(r"[dp]?cs(?:os|uni|bi|egm)?(?:[dpm]|dis|dist|distal|mid|prox|proximal)?")
_LV = re.compile(r"lv(?:a|ot|apex|tip|ring|uni|bi|egm|epi|endo)?(?:[dm]|dist|distal|prox|proximal)?")
_INSIDE = re.compile(r"(?:his|hbe?|hra|abl|map|rov|lasso|halo|pent?a|i?egm|uni|bi|unipolar|bipolar|svc|can)[dpm]?")
_ELECTRODE = re.compile(r"[uUmM]\d+(?:-[uUmM]?\d+)?|c\d+")  # of an array, of CARTO or of EnSite
_NOT_CARDIAC = re.compile(
    r"pleth\w*|ppg|spo|sao|sat|pulse|hr"
    r"|resp\w*|breath\w*|rsp|\w*flow|volume|thor\w*|abdo?\w*|snor\w*|co|etco|eeg|emg|eog|eda|gsr|temp\w*|acc|accel\w*|gyro"
    r"|force|trig\w*|stim\w*|sync|marker|event|digital|ttl|impedance|sound|pcg|wct|gnd|position|dpdt"
    r"|mag\w*|pzt|lux|vdd|din|dout"
)
# These are no lead even beside the word ECG.
_BOOKKEEPING = re.compile(r"status|n?seq|sequence|counter|index|timestamp|batt(ery)?|rssi|packet|crc|quality|loff|bpm")
_INTAN_SENSOR = re.compile(r"[A-H]-AUX\d")


def role_of(name: str) -> Role:
    words = _words(name)
    found = [role for role, pattern in _PLACES if any(map(pattern.fullmatch, words))]
    text = " ".join(words)
    if "right ventric" in text:
        found.append("rv")
    if "coronary sinus" in text:
        found.append("cs")
    if found:
        return joint_role(found)
    if any(map(_INSIDE.fullmatch, words)) or _ELECTRODE.fullmatch(name.strip()):
        return "intracardiac"
    sides = _bare(name).lstrip("-").split("-")
    is_surface = (
        all(map(_SURFACE.fullmatch, sides))
        or re.fullmatch("d[1-4]", _bare(name))
        or {"ecg", "ekg", "lead"} & set(words)
    )
    return "surface" if is_surface else "unknown"


def joint_role(roles: Iterable[Role]) -> Role:
    """The role of a lead that is made of channels with these roles."""
    known = set(roles) - {"unknown"}
    inside = known - {"surface"}
    placed = inside - {"intracardiac"}
    if len(placed) > 1:
        return "intracardiac" if "lv" in placed else "rv-cs"
    return next(iter(placed or inside or known), "unknown")


def is_cardiac(name: str) -> bool:
    """False for the labels of pressure, breathing, stimulus and the like. An unknown label counts as cardiac."""
    words = _words(name)
    if any(map(_BOOKKEEPING.fullmatch, words)) or _INTAN_SENSOR.fullmatch(name) or "lead off" in " ".join(words):
        return False
    if len(name) > 2 and is_time_name(name):
        return False
    if {"ecg", "ekg", "egm"} & set(words):
        return True
    return not (any(map(_NOT_CARDIAC.fullmatch, words)) or is_pressure(name))


def is_other_biopotential(name: str) -> bool:
    return bool({"eeg", "emg", "eog"} & set(_words(name)))


def takes_tp_baseline(name: str) -> bool:
    """On the coronary sinus, atrial repolarisation fills the PQ segment."""
    return "cs" in role_of(name).split("-") or any(map(_CS.fullmatch, _words(name)))


def preset_for(roles: Iterable[Role]) -> Literal["surface", "intracardiac"]:
    return "intracardiac" if set(roles) - {"surface", "unknown"} else "surface"


def standard_name(name: str) -> str | None:
    """The usual spelling of one of the twelve standard leads: aVR for `ECG avr`, II for MLII."""
    bare = re.sub(r"^(?:ml|d)(?=i+$)", "", _bare(name).strip("-"))
    return next((lead for lead in STANDARD_LEADS if lead.lower() == bare), None)


_PLACES: tuple[tuple[Role, re.Pattern[str]], ...] = (("rv", _RV), ("cs", _CS), ("lv", _LV))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name.lower())


def _bare(name: str) -> str:
    return re.sub(rf"{_SURFACE_WORD}|[\s_.:]|#\d+$", "", name.lower())
