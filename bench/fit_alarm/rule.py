"""The core's own decision, run again and again on what the rest of the chain gave it once."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ischemon import Settings
from ischemon.analysis.prepare import Prepared
from ischemon.settings.records import LeadSetup, Records, exact_records

from ..tunable import TunableCore

Calls = NDArray[np.int32]  # rows of six words: BEAT, lead, ST, two QRS measures, paced; LEAD, lead, status; SECOND, RR
Spans = NDArray[np.float64]  # rows of a start and an end, in seconds
BEAT, LEAD, SECOND = range(3)

TAPS = {
    "alarms_take_beat": f"note({BEAT}, lead, values[ISCHEMON_FEATURE_ST60], qrs_measures[0], qrs_measures[1], paced);",
    "alarms_close_second": f"note({LEAD}, second->lead, second->status, 0, 0, 0);",
    "alarms_decide": f"note({SECOND}, rr_q4, 0, 0, 0, 0);",
}
NOTE = """
#include <stdint.h>
static int32_t *next_call;

static void note(int32_t a, int32_t b, int32_t c, int32_t d, int32_t e, int32_t f)
{
    const int32_t words[] = {a, b, c, d, e, f};
    for (int i = 0; next_call && i < 6; i++) {
        *next_call++ = words[i];
    }
}
"""
DRIVER = f"""
static void keep_alarm(void *context, int32_t kind, const void *event)
{{
    int32_t *times = context;  /* their count, and then each opening and closing */
    if (times && kind == ISCHEMON_EVENT_ALARM) {{
        times[++times[0]] = (int32_t)((const ischemon_alarm_event_t *)event)->sample;
    }}
}}

int32_t fit_record(void *memory, const void *config, const void *leads, const int16_t *frames, int32_t n_priming,
                   int32_t n_frames, int32_t *calls)
{{
    ischemon_monitor_init(memory, config, leads);
    ischemon_monitor_push(memory, frames, n_priming, keep_alarm, NULL);
    ischemon_monitor_rewind(memory, 0);
    next_call = calls;
    ischemon_monitor_push(memory, frames, n_frames, keep_alarm, NULL);
    int32_t n = (int32_t)(next_call - calls) / 6;
    next_call = NULL;
    return n;
}}

void fit_replay(void *memory, const void *config, const void *leads, const int32_t *call, int32_t n, int32_t *times)
{{
    Alarms *alarms = &((State *)memory)->alarms;
    ischemon_second_event_t second = {{.sample = 1}};
    ischemon_monitor_init(memory, config, leads);
    for (times[0] = 0; n--; call += 6) {{
        if (call[0] == {BEAT}) {{
            int32_t values[ISCHEMON_N_FEATURES] = {{[ISCHEMON_FEATURE_ST60] = call[2]}};
            alarms_take_beat(alarms, call[1], values, call + 3, call[5]);
        }} else if (call[0] == {LEAD}) {{
            second.lead = call[1];
            second.status = call[2];
            alarms_close_second(alarms, &second);
            alarms_watch(alarms, 0, &second, keep_alarm, times);
        }} else {{
            alarms_decide(alarms, call[1], second.sample++, keep_alarm, times);
        }}
    }}
}}
"""


def _with_driver(code: str) -> str:
    for name, tap in TAPS.items():
        code, count = re.subn(rf"(?m)^static \w+ {name}\([^;{{]*\)\n\{{", rf"\g<0>\n    {tap}", code)
        if count != 1:
            raise RuntimeError(f"the core no longer has {name}")
    return NOTE + code + DRIVER


class Rule(TunableCore):
    """For surface leads with ST."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, "fit_alarm", _with_driver)
        self.shipped = {name: constant.value for name, constant in self.constants.items()}
        self._memory, self._times = np.empty(1 << 14, np.uint64), np.empty(1 << 14, np.int32)
        self._records: dict[tuple[int, str], Records] = {}

    def record(self, prepared: Prepared) -> Calls:
        (config, leads), frames = prepared.records(), np.concatenate(list(prepared.blocks()))
        calls = np.empty((frames.size // 16 + 64, 6), np.int32)
        arrays = (array.ctypes for array in (self._memory, config, leads, frames))
        return calls[: self.library.fit_record(*arrays, len(prepared.priming()), len(frames), calls.ctypes)].copy()

    def tune(self, constants: Mapping[str, int]) -> None:
        for name, value in (self.shipped | dict(constants)).items():
            self.constants[name].value = value

    def episodes(self, calls: Calls, n_leads: int, sensitivity: str) -> Spans:
        if (key := (n_leads, sensitivity)) not in self._records:
            settings = Settings(sensitivity=sensitivity, economy=True)  # the same rule, without the other series
            self._records[key] = exact_records(settings, 250, [LeadSetup("", 1)] * n_leads).rounded()
        arrays = (array.ctypes for array in (self._memory, *self._records[key], calls))
        self.library.fit_replay(*arrays, len(calls), self._times.ctypes)
        times_s = self._times[1 : 1 + self._times[0]]
        return np.append(times_s, [np.inf] * (len(times_s) % 2)).reshape(-1, 2)
