"""How well slipped int16 frames are noticed and mended, and how often sound frames are taken for slipped.

In a simulated worst case, the link comes back 1 to 5 bytes off in the second minute of a severe occlusion. Of 100 such
slips, 80 were mended within 30 s, 19 were still suspended, and 1 went unnoticed. Odd slips make the signal rough, and
were noticed within 0.2 s. Even ones swap channels, which three QRS complexes must show, and were noticed within 9 s.
None was wrongly found in 29 h of 88 PhysioNet records: up to an hour of each, from the European ST-T, MIT-BIH, noise
stress, PTB, QT and Creighton databases.

Usage: python bench/slips.py RECORD.hea ...
"""

import sys
from collections import Counter

import numpy as np
import wfdb

from ischemon.live.frames import BinaryDecoder
from ischemon.simulator import Scenario, simulate

LONGEST_S = 3600


def across_occlusions() -> None:
    """The link is down from rest until the second minute of a severe occlusion, and comes back some bytes off."""
    fs, outcomes, delays_s = 500, Counter[str](), {0: [], 1: []}
    for seed in range(10, 30):
        scenario = Scenario(
            seed=seed, channels="intracardiac", fs=fs, duration_s=170, occlusions_s=((20, 170),), severity=1.5
        )
        counts = np.rint(1000 * simulate(scenario).signals_mv).astype("<i2")
        for n_lost in range(6):
            decoder = BinaryDecoder(3, fs)
            decoder.feed(counts[: 20 * fs].tobytes())
            decoder.interrupt(broken=False)
            pieces = decoder.feed(counts[140 * fs :].tobytes()[n_lost:])
            is_mended = np.array_equal(pieces[-1].values[-fs:], counts[-fs:])
            outcome = "right" if is_mended else "suspended" if pieces[-1].fault else "wrong"
            outcomes[f"{'slipped' if n_lost else 'not slipped'}, {outcome}"] += 1
            if len(pieces) > 1 and not pieces[0].fault:
                delays_s[n_lost % 2].append(len(pieces[0].values) / fs)
    print(f"Half a minute after the link is back: {dict(sorted(outcomes.items()))}")
    print(f"Noticed within {max(delays_s[1]):.2f} s for odd bytes, {max(delays_s[0]):.1f} s for even")


def on_sound_records(headers: list[str]) -> None:
    hours, false = 0.0, []
    for name in (header.removesuffix(".hea") for header in headers):
        header = wfdb.rdheader(name)
        record = wfdb.rdrecord(name, physical=False, sampto=min(header.sig_len, round(LONGEST_S * header.fs)))
        data = record.d_signal.clip(-32768, 32767).astype("<i2").tobytes()
        hours += record.sig_len / record.fs / 3600
        false += [name] * any(piece.fault for piece in BinaryDecoder(record.n_sig, record.fs).feed(data))
    print(f"Taken for slipped, of {len(headers)} records and {hours:.1f} h: {false or 'none'}")


if __name__ == "__main__":
    across_occlusions()
    on_sound_records(sys.argv[1:])
