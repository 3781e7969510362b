"""The folder that `ischemon export-c` writes."""

import re
import textwrap
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import __version__
from ..algorithm.additions import Additions, additions_for
from ..algorithm.folder import Definition
from ..analysis.clock import FEED_RATES_HZ, Clock
from ..analysis.misfits import rate_warnings, tuning_warnings
from ..analysis.prepare import Prepared
from ..core.interface import DETECTORS, LEAD_LIMIT, RULES
from ..core.monitor import Monitor
from ..errors import InputError
from ..leads.highpass import findings_of, judge_corners
from ..leads.labels import preset_for, role_of, standard_name, takes_tp_baseline
from ..output import atomic_folder, suggestion
from ..readers import ReadOptions
from ..readers.shared.units import millivolts_per
from ..settings import Settings
from ..settings.papers import delta_warnings
from ..settings.records import UV_PER_ADU_RANGE, LeadSetup, Records, assign_detectors, exact_records
from ..targets.builds import WHOLE, Build
from ..targets.library import FOLDER, index
from . import algorithm as added
from .sizes import size_macros

DEFAULT_RATE_HZ = 250
DEFAULT_LEADS = {"surface": "V2,V3,V4", "intracardiac": "RV-CSd,RV-CSp,CSd-CSp"}
_OWN_NOTICE = """/*
 * The functions of `{module}`, for you to change. ischemon.c includes this file after the module's types and
 * constants, so the chain, the runner and `ischemon profile --source` all take your code. `ischemon export-c` keeps it.
 */
"""
_NAMED_CODES = {
    "rule": dict(enumerate(f"ISCHEMON_RULE_{name.upper()}" for name in RULES)),
    "detector": dict(enumerate((f"ISCHEMON_DETECTOR_{name.upper()}" for name in ("none", *DETECTORS)), -1)),
}


class Device(NamedTuple):
    records: Records
    names: list[str]
    warnings: list[str]
    time_scale: int = 1
    additions: Additions | None = None

    @property
    def frames_hz(self) -> int:
        """At which to sample."""
        return int(self.records.config["input_hz"] or self.records.config["fs_hz"]) * self.time_scale

    @property
    def pace_note(self) -> str:
        """What a small heart means for the firmware, or nothing."""
        k, fs_hz = self.time_scale, self.frames_hz // self.time_scale
        return (
            f"For this species, sample at {k * fs_hz} Hz: the monitor takes that for {fs_hz} Hz, so its second lasts "
            f"1/{k} s. Multiply its rates and slopes by {k}, and expect {k} times the cycles and battery use."
        ) * (k > 1)


def recorded_device(prepared: Prepared) -> Device:
    """The warnings also name all that `analyze` does to this recording, and the exported C does not."""
    records = prepared.records()
    warnings = [*prepared.warnings, *_notch_warnings(prepared.settings)]
    if prepared.clock.resampling != 1:
        rates = f"{prepared.lead_set.fs:g} Hz is not a rate of the core: feed it {prepared.clock.device_hz} Hz"
        warnings.append(f"the recording's {rates}")
    for name, lead, scale in zip(prepared.names, prepared.lead_set.leads, prepared.scales, strict=True):
        if abs(counts := 1000 * (scale.offset_mv - lead.offset_mv) / scale.uv_per_adu) >= 1:
            warnings.append(f"analyze takes {counts:.0f} counts off {name}, and so must the device")
        if not scale.whole:
            warnings.append(
                f"the config has {scale.uv_per_adu:g} uV for each count of {name}, which is not the recorder's own "
                "step: if the device has another, set uv_per_adu_q16, or export with --unit and no INPUT"
            )
    return Device(records, prepared.names, warnings, prepared.settings.time_scale, prepared.based_additions())


def described_device(
    settings: Settings, read: ReadOptions, leads: str | None, markers: bool = False, algorithm: Definition | None = None
) -> Device:
    """Of `read`, the rate, the unit, the gain and the high-pass describe a device."""
    time_scale = settings.time_scale
    rates_hz = [rate * time_scale for rate in FEED_RATES_HZ]
    if read.fs is not None and read.fs not in rates_hz:
        species = f" for a {settings.species}" * (time_scale > 1)
        raise InputError(f"--fs: the core runs at {', '.join(map(str, rates_hz))} Hz{species}, not at {read.fs:g}")
    feed_hz = int(read.fs) // time_scale if read.fs else DEFAULT_RATE_HZ
    uv_per_adu = 1000 * (millivolts_per(read.unit or "uV") or 0) / abs(read.gain or 1)
    if not UV_PER_ADU_RANGE[0] <= uv_per_adu <= UV_PER_ADU_RANGE[1]:
        given = repr(read.unit or "uV") + f" over a gain of {read.gain}" * bool(read.gain)
        raise InputError(f"--unit must give one ADC step, from 0.001uV to {UV_PER_ADU_RANGE[1]:g}uV, not {given}")
    names = [name.strip() for name in (leads or DEFAULT_LEADS[settings.preset or "surface"]).split(",")]
    if not all(names) or len(names) > LEAD_LIMIT:
        raise InputError(f"--leads must name 1 to {LEAD_LIMIT} leads, with commas between them")
    settings = settings.resolved(preset_for([role_of(name) for name in names]))
    verdict = judge_corners([read.highpass], time_scale)
    setups = [
        LeadSetup(name, uv_per_adu, standard_name(name), takes_tp_baseline(name), verdict.st_valid, verdict.undone_hz)
        for name in names
    ]
    warnings = [
        *findings_of(names, [verdict] * len(names)),
        *_notch_warnings(settings),
        *["the core knows no negative gain: the device must invert its counts"] * ((read.gain or 1) < 0),
        *delta_warnings(settings, assign_detectors(settings, setups)),
        *rate_warnings(settings, clock := Clock(feed_hz * time_scale, feed_hz, time_scale)),
        *tuning_warnings(settings, clock, names),
    ]
    additions = additions_for(algorithm, settings, clock.frames_hz)
    records = exact_records(settings, feed_hz, setups, needs=additions.needs if additions else 0, markers=markers)
    return Device(records.rounded(), names, warnings, time_scale, additions)


def _notch_warnings(settings: Settings) -> list[str]:
    return ["the notch filter is not part of the core: the device must remove hum itself"] * bool(settings.notch_hz)


def own_file(module: str) -> str:
    return f"own_{module}.h"


def export(device: Device, folder: Path, own: Collection[str] = (), build: Build = WHOLE) -> list[str]:
    """Returns the modules that are the user's own: those asked for, and those whose files `folder` already holds."""
    library = build.library()
    modules = list(library.kernels)
    for name in sorted(set(own) - set(modules)):
        raise InputError(f"--own: no module {name!r}{suggestion(name, modules)} (there are: {', '.join(modules)})")
    kept = {own_file(module) for module in index()["kernels"] if (folder / own_file(module)).is_file()}
    for name in sorted(kept):
        if (theirs := Build.stated_in(folder / name)) != build:
            way = "with the settings of that export and --trim" if theirs.modes else "with --whole"
            raise InputError(
                f"{folder / name}: was written for a library that is {theirs}, and this one is {build}: "
                f"export {way}, or to another folder"
            )
    own = [module for module in modules if module in own or own_file(module) in kept]
    files = _fixed_files() | library.files | {"ischemon_config.h": config_header(device, build)}
    if device.additions:
        files |= added.algorithm_files(device.additions, device.records)
        files["ischemon.h"] += added.MARK
    else:
        del files["runner_algorithm.h"]
    for module in own:
        kernels = library.kernels[module]
        files["ischemon.c"] = files["ischemon.c"].replace(kernels, f'#include "{own_file(module)}"\n')
        # A trimmed file states its build again, and a compiler objects if the header's is another.
        files[own_file(module)] = f"{_OWN_NOTICE.format(module=module)}{build.macros}\n{kernels}"
    with atomic_folder(folder, stale=[*added.FILES, "runner_algorithm.h"], kind="export") as draft:
        for name in files.keys() - kept:
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text(files[name], encoding="utf-8", newline="\n")
    return own


def _fixed_files() -> dict[str, str]:
    folder = FOLDER.with_name("export")
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}


def config_header(device: Device, build: Build = WHOLE) -> str:
    config, leads = device.records
    lead_lines = []
    for name, lead in zip(device.names, leads, strict=True):
        harmless = re.sub(r"[^A-Za-z0-9 ._+#()-]", "_", name)  # nothing that ends a comment or joins lines
        lead_lines += [f"    {{  /* {harmless} */", *_fields(lead, " " * 8), "    },"]
    lines = [
        f"/* Your settings, as ischemon {__version__} exported them. ischemon.h explains each field. */",
        "#ifndef ISCHEMON_CONFIG_H",
        "#define ISCHEMON_CONFIG_H",
        "",
        '#include "ischemon.h"',
        "",
        f"#define ISCHEMON_N_LEADS {len(leads)}",
        f"#define ISCHEMON_FRAME_RATE_HZ {device.frames_hz}  /* at which to sample */",
        *(f"/* {line} */" for line in textwrap.wrap(device.pace_note, 110)),
        f"#define ISCHEMON_TIME_SCALE {device.time_scale}  /* seconds of the monitor in a real one */",
        "",
        *size_macros(config, build),
        "/* Enough for the record of ischemon_monitor_save(). */",
        f"#define ISCHEMON_SAVED_BYTES {Monitor(config, leads).saved_bytes}",
        "",
        "/* Memory for a monitor. It is declared as bytes, which may be read as any type, and aligned by the union. */",
        "typedef union {",
        "    unsigned char bytes[ISCHEMON_STATE_BYTES];",
        "    int64_t alignment;",
        "} ischemon_memory_t;",
        "",
        "static const ischemon_config_t ischemon_config = {",
        *_fields(config.reshape(-1)[0], " " * 4),
        "};",
        "",
        "static const ischemon_lead_config_t ischemon_leads[ISCHEMON_N_LEADS] = {",
        *lead_lines,
        "};",
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"


def _fields(record: np.void, indent: str) -> Iterator[str]:
    for name in record.dtype.names or ():
        value = record[name]
        if value.dtype.names:
            yield from (f"{indent}.{name} = {{", *_fields(value, indent + " " * 4), f"{indent}}},")
        elif value.ndim:
            yield f"{indent}.{name} = {{{', '.join(map(str, value))}}},"
        else:
            yield f"{indent}.{name} = {_NAMED_CODES.get(name, {}).get(int(value), value)},"
