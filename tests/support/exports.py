"""Small files of each format, built from its description. Each writer returns the path to open."""

import struct

import numpy as np

from ischemon.readers import ReadOptions, open_source

NAMES = ["II", "RV d", "CS 1-2"]
COUNTS = np.random.default_rng(6).integers(-2000, 2000, (40, 3))
MV = COUNTS / 1000
PATIENT = "Quixote"


def channels_of(path, **options):
    return [channel for block in open_source(path, ReadOptions(**options)).blocks for channel in block.channels]


def values_of(path, **options):
    """Samples by channels."""
    return np.column_stack([channel.read(0, channel.n_samples) for channel in channels_of(path, **options)])


def warnings_of(path, **options):
    return " | ".join(open_source(path, ReadOptions(**options)).warnings)


def saved(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def rows(values, form="{:.3f}", delimiter=",", end="\n", times=None):
    lines = [delimiter.join(map(form.format, row)) for row in values]
    if times is not None:
        lines = [f"{time}{delimiter}{line}" for time, line in zip(times, lines, strict=True)]
    return "".join(line + end for line in lines)


def seconds(fs=500, count=40, decimals=3):
    return [f"{at / fs:.{decimals}f}" for at in range(count)]


def csv(folder):
    heading = f"Patient: {PATIENT}\ntime (s),II (mV),RV d (mV),CS 1-2 (mV)\n"
    return saved(folder / "a.csv", heading + rows(MV, times=seconds()))


def prucka_description(folder, labels=NAMES, points=40):
    table = "".join(f"{7 * at + 1}              {label} \r\n" for at, label in enumerate(labels))
    return saved(
        folder / "a.inf",
        f"Patient = {PATIENT}, Don\r\nDescription = \r\nDate = 1/1/2000 11:49:37\r\n"
        f"Number of Channel = {len(labels)} \r\n"
        f"Points for Each Channel = {points}\r\nData Sampling Rate = 500 points/second\r\n"
        f"Units: mmHg for pressure and mV for all others\r\nChannel Number  Channel Label\r\n{table}",
    )


def prucka(folder):
    prucka_description(folder)
    return saved(folder / "a.txt", rows(MV, delimiter=" ", end=" \r\n"))


def prucka_binary(folder):
    prucka_description(folder)
    MV.astype("<f8").tofile(folder / "a.bin")
    return folder / "a.bin"


def labsystem(folder):
    channels = "".join(
        f"Channel #:   {at}\nLabel: {name}\nRange: 32.768mv \nLow: {low}\nHigh: 1kHz\nSample rate: 500Hz\nScale: -7\n"
        for at, (name, low) in enumerate(zip(NAMES, (".05Hz", "DC", "30Hz"), strict=True), 1)
    )
    header = (
        f"[Header]\nFile Type: 1\nVersion: 1\nPatient: {PATIENT}\nChannels exported: 3\nSamples per channel: 40\n"
        f"Start time: 15:17:57\nMux Block Size: \nData Format 1\nSample Rate: 500Hz\n{channels}\n[Data]\n"
    )
    return saved(folder / "a.txt", (header + rows(COUNTS, "{}")).replace("\n", "\r\n"))


def carto(folder):
    labels = "".join(f"{name}({at})".ljust(30) for at, name in enumerate(NAMES, 9))
    header = f"ECG_Export_4.1\r\nRaw ECG to MV (gain) = 0.001000\r\n{labels}\r\n"
    return saved(folder / "a.txt", header + rows(COUNTS, "{:<30}", "", "\r\n"))


def ensite(folder, fs=500):
    header = (
        f"Export File Version: 5.2\nExport Data Element : EP_Catheter_Bipolar_Raw\nExport from Study: {PATIENT}\n"
        "Highpass : 0.05 Hz\nt_dws,timepoint as seen in DWS\nNumber of samples (rows): ,40\nt_dws,t_secs,t_usecs,t_ref,"
        + "".join(f"{name},{name}_ds,{name}_ps," for name in NAMES)
    )
    times = [f" 11:40:50.960,1712835650,960324,{time}" for time in seconds(fs, decimals=7)]
    return saved(folder / "a.csv", f"{header}\n{rows(MV, '{:.3f},0,4', end=',' + chr(10), times=times)}EOF\n")


def workmate(folder, suffix="TXT"):
    files = [folder / f"{name}.Session 2 - Page 1.{at}.{suffix}" for at, name in enumerate(NAMES, 1)]
    for file, counts in zip(files, 10 * COUNTS.T, strict=True):
        file.write_bytes(rows(counts[:, None], "{}").encode() if suffix == "TXT" else counts.astype("<i4").tobytes())
    keys = f"Name={PATIENT}\nDate=24/09/2024\nTime=08:59:25\nSample Rate=500 Hz\nSignal Resolution=100 nV/LSB\n"
    return saved(folder / "Session 2 Information.TXT", keys + "".join(f"{file.name}\n" for file in files))


def workmate_binary(folder):
    return workmate(folder, "BIN")


def labchart_block(values=MV, days=45000.5, interval="2 ms"):
    titles = "\t".join(NAMES)
    header = (
        f"Interval=\t{interval}\r\nExcelDateTime=\t{days!r}\t3/15/2023 12:00:00\r\nTimeFormat=\tStartOfBlock\r\n"
        f"ChannelTitle=\t{titles}\r\nRange=\t10.000 mV\t10.000 V\t5 mV\r\nUnitName=\t*\tmV\t*\r\n"
    )
    return header + rows(values, delimiter="\t", end="\r\n", times=seconds(count=len(values)))


def labchart(folder):
    return saved(folder / "a.txt", labchart_block().replace("\r\n0.006", f"\t#* {PATIENT}\r\n0.006"))


def lvm_segment(values=MV, time="10:00:00"):
    keys = {"Date": "2020/08/07", "Time": time, "Y_Unit_Label": "mV", "X0": "0.0E+0", "Delta_X": "0.002000"}
    header = "".join(key + f"\t{value}" * 3 + "\t\n" for key, value in keys.items())
    names = "\t".join(NAMES)
    body = rows(values, delimiter="\t", times=[""] * len(values))
    return f"\t\nChannels\t3\t\t\t\n{header}***End_of_Header***\t\nX_Value\t{names}\tComment\n{body}"


LVM_START = f"LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\tNo\nOperator\t{PATIENT}\n***End_of_Header***\t\n"


def lvm(folder):
    return saved(folder / "a.lvm", LVM_START + lvm_segment())


def wfdb(folder):
    COUNTS.astype("<i2").tofile(folder / "a.dat")
    lines = "".join(f"a.dat 16 1000(0)/mV 16 0 0 0 0 {name}\n" for name in NAMES)
    return saved(folder / "a.hea", f"a 3 500 40\n{lines}# {PATIENT}\n")


def edf(folder, onsets=None, claimed=4, width=2, unit="µV", digital=(-3000, 3000)):
    """Four records of ten samples. With `onsets`, it is EDF+D and its first signal holds their times."""
    notes = ["EDF Annotations" if width == 2 else "BDF Annotations"] if onsets else []
    count = len(notes) + 3
    columns = [
        (16, notes + NAMES),
        *((size, [value] * count) for size, value in ((80, ""), (8, unit), (8, -3000), (8, 3000))),
        *((size, [value] * count) for size, value in ((8, digital[0]), (8, digital[1]), (80, "HP:0.05Hz LP:200Hz"))),
        (8, [10] * count),
        (32, [""] * count),
    ]
    start = "0       " if width == 2 else "\xffBIOSEMI"
    header = f"{start}{f'X M 02-AUG-1951 {PATIENT}':80}{'':80}01.01.2010.00.00{256 * (count + 1):<8}"
    header += f"{'EDF+D' if onsets else '':44}{claimed:<8}{0.02:<8}{count:<4}"
    header += "".join(f"{value!s:{size}}" for size, values in columns for value in values)
    data = header.encode("latin-1")
    for at, record in enumerate(COUNTS.reshape(4, 10, 3)):
        data += f"+{onsets[at]}\x14\x14".encode().ljust(10 * width, b"\0") if onsets else b""
        data += b"".join(int(count).to_bytes(width, "little", signed=True) for count in record.T.flat)
    (folder / "a.edf").write_bytes(data)
    return folder / "a.edf"


def bdf(folder):
    return edf(folder, onsets=(0, 0.02, 0.04, 0.06), width=3)


def tdms(folder, groups=("Run",), segments=2):
    from nptdms import ChannelObject, RootObject, TdmsWriter

    properties = {"wf_increment": 0.0020000000000000005, "unit_string": "Volts", "wf_samples": 1}
    with TdmsWriter(folder / "a.tdms") as writer:
        for part in np.split(MV / 1000, segments):
            channels = [
                ChannelObject(group, name, column.copy(), properties)
                for group in groups
                for name, column in zip(NAMES, part.T, strict=True)
            ]
            writer.write_segment([RootObject({"Patient": PATIENT}), *channels])
    return folder / "a.tdms"


def matlab(folder):
    from scipy.io import savemat

    variables = {"data": MV, "labels": NAMES, "units": ["mV"] * 3, "isi": 2, "isi_units": "ms", "patient": PATIENT}
    savemat(folder / "a.mat", variables)
    return folder / "a.mat"


def npz(folder):
    np.savez(folder / "a.npz", signals_mv=MV, fs=500, leads=NAMES, patient=PATIENT)
    return folder / "a.npz"


def axon(folder, sweeps=()):
    """ABF 1.83. `sweeps` holds the first sample of each, on the file's clock; without them it is gap-free."""
    header = bytearray(6144 + 512)
    fields = [
        (0, "4sfhi", b"ABF ", 1.83, 5 if sweeps else 3, COUNTS.size),
        (20, "ii", 20240101, 36000),
        (40, "i", 13),
        (92, "ii", 12, len(sweeps)),
        (120, "hf", 3, 2000 / 3),
        (244, "f4xi", 10, 10_000),
        (378, "32h", *range(16), 0, 1, 2, *[-1] * 13),
        (442, "10s" * 3, *(name.ljust(10).encode() for name in NAMES)),
        (602, "8s" * 3, *[b"mV      "] * 3),
        *((offset, "3f", 1, 1, 1) for offset in (730, 922, 1050)),
        *((6144 + 8 * at, "ii", first, COUNTS.size // len(sweeps)) for at, first in enumerate(sweeps)),
    ]
    for offset, layout, *values in fields:
        struct.pack_into(f"<{layout}", header, offset, *values)
    (folder / "a.abf").write_bytes(header + COUNTS.astype("<i2").tobytes())
    return folder / "a.abf"


def spike2(folder, pauses=(0, 0, 0), block=20, counts=COUNTS):
    """Each channel pauses for so many samples after its 20th. A tick is 10 µs."""
    header, blocks = bytearray(1024), bytearray()
    struct.pack_into("<h10s8shhhih12xd", header, 0, 6, b"(C) CED 87", b"", 10, 1, 0, 1024, 3, 1e-6)
    for at, (name, pause, column) in enumerate(zip(NAMES, pauses, counts.T, strict=False)):
        titled = (200, at, bytes([len(name)]) + name.encode(), 500, 1, 6.5536, b"\2mV")
        struct.pack_into(
            "<6xi4xH86xih10sfBxf4x6s", header, 512 + 140 * at, 1024 + len(blocks), len(column) // block, *titled
        )
        for first in range(0, len(column), block):
            following = 1024 + len(blocks) + 20 + 2 * block if first + block < len(column) else -1
            tick = 200 * (first + pause * (first >= 20))
            blocks += struct.pack("<4i2h", -1, following, tick, tick + 200 * (block - 1), at + 1, block)
            blocks += column[first : first + block].astype("<i2").tobytes()
    (folder / "a.smr").write_bytes(header + blocks)
    return folder / "a.smr"


def spike2_text(folder, pause_s=0, fs=500):
    text = f'"INFORMATION"\n"a.smr"\n"{PATIENT}"\n\n"SUMMARY"\n"31"\t"Marker"\t"Keyboard"\n'
    text += "".join(f'"{at}"\t"Waveform"\t"{name}"\t"mV"\t400\t{fs:.6f}\t1\t0\n' for at, name in enumerate(NAMES, 1))
    text += '\n"CHANNEL"\t"31"\n"Marker"\n"No comment"\n"Keyboard"\n\n0.01210\t"a???"\t97\t0\t0\t0\n'
    for at, name in enumerate(NAMES):
        gap = f'"GAP"\t{20 / fs + pause_s:.5f}\t{1 / fs:.5f}\n' * bool(pause_s)
        text += f'\n"CHANNEL"\t"{at + 1}"\n"Waveform"\n"No comment"\n"{name}"\n\n"mV"\t400\n'
        text += f'"START"\t0.00000\t{1 / fs:.5f}\n'
        text += rows(MV[:20, [at]]) + gap + rows(MV[20:, [at]])
    return saved(folder / "a.txt", text)


def axon_text(folder, starts_ms="0.000", n_sweeps=1):
    names = "".join(f'\t"{name}"' for name in NAMES) * n_sweeps
    traces = "".join(f'\t"Trace #{sweep + 1} (mV)"' * 3 for sweep in range(n_sweeps))
    header = f'ATF\t1.0\n3\t{1 + 3 * n_sweeps}\n"Comment={PATIENT}"\n"SweepStartTimesMS={starts_ms}"\n'
    body = rows(np.hstack(np.split(MV, n_sweeps)), delimiter="\t", times=seconds(count=40 // n_sweeps))
    return saved(folder / "a.atf", f'{header}"Signals="{names}\n"Time (s)"{traces}\n{body}')


def _qt_text(words):
    return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")


INTAN_COUNTS = np.resize(COUNTS, (180, 3))  # steps of 0.195 µV


def intan_header(corner_hz=0.1):
    """RHD 1.3 at 1 kHz, with an accelerometer and a temperature sensor."""
    header = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 3, 1000, 1, corner_hz, 0.02, 500, 0, 0, 0, 0, 0, 0)
    header += _qt_text(PATIENT) * 3 + struct.pack("<3h", 1, 0, 1)
    header += _qt_text("Port A") + _qt_text("A") + struct.pack("<3h", 1, 4, 3)
    for at, name in enumerate([*NAMES, "X axis"]):
        header += _qt_text(f"A-00{at}") + _qt_text(name) + struct.pack("<10h2f", at, at, at // 3, 1, *[0] * 8)
    return header


def intan(folder, corner_hz=0.1, starts=(0, 60, 120), name="a.rhd"):
    """A block of 60 samples for each of `starts`. It is 37 °C."""
    data = intan_header(corner_hz)
    for start, counts in zip(starts, np.split(INTAN_COUNTS, 3), strict=False):
        data += (start + np.arange(60)).astype("<i4").tobytes() + (counts.T + 32768).astype("<u2").tobytes()
        data += bytes(range(30)) + struct.pack("<h", 3700)
    (folder / name).write_bytes(data)
    return folder / name


def intan_stimulator(folder):
    """RHS with one block of one amplifier, whose DC channel reads 500 and whose stimulus is -3 steps of 1 µA."""
    header = struct.pack("<Ihhfh8fh2f2h3f", 0xD69127AC, 1, 0, 1000, 0, 1, 0.1, *[0] * 11, 1e-6, 0, 0)
    header += _qt_text("") * 3 + struct.pack("<2h", 1, 14) + _qt_text("") + struct.pack("<h", 1)
    header += _qt_text("Port A") + _qt_text("A") + struct.pack("<3h", 1, 1, 1)
    header += _qt_text("A-000") + _qt_text("ECG") + struct.pack("<11h2f", 0, 0, 0, 1, *[0] * 9)
    words = np.concatenate([INTAN_COUNTS[:128, 0] + 32768, [500] * 128, [256 + 3] * 128])
    (folder / "a.rhs").write_bytes(header + np.arange(128, dtype="<i4").tobytes() + words.astype("<u2").tobytes())
    return folder / "a.rhs"


def ishne(folder, claimed=40):
    """Its leads are II, V1 and one that has no name."""
    header = bytearray(522 + 30)
    struct.pack_into("<8s2x4i2x40s", header, 0, b"ISHNE1.0", 30, claimed, 522, 552, PATIENT.encode())
    for offset, *values in ((156, 3, 6, 11, 1), (206, 1000, 1000, 1000), (272, 500)):
        struct.pack_into(f"<{len(values)}h", header, offset, *values)
    (folder / "a.ecg").write_bytes(header + COUNTS.astype("<i2").tobytes())
    return folder / "a.ecg"


def ecg_kit(folder):
    from scipy.io import savemat

    header = {"recname": PATIENT, "nsig": 3, "freq": 500, "gain": [1, 2, 1000], "adczero": [1024, 0, -5]}
    header |= {"units": ["uV", "uV", "mV"], "desc": NAMES}
    savemat(folder / "a.mat", {"signal": (COUNTS * [1, 2, 1] + [1024, 0, -5]).astype("i2"), "header": header})
    return folder / "a.mat"


def workbook(folder, times=None):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Patient", PATIENT, 1951])
    sheet = book.create_sheet("Trace")
    for row in (["Pig 7"], [], ["time (s)", *(f"{name} (mV)" for name in NAMES)]):
        sheet.append(row)
    for time, row in zip(times or np.arange(40) / 500, MV.tolist(), strict=True):
        sheet.append([time, *row])
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def parquet(folder, index=None):
    import pandas as pd

    frame = pd.DataFrame(MV, index, [f"{name} (mV)" for name in NAMES]).assign(patient=PATIENT)
    (frame.assign(time_ms=range(0, 80, 2)) if index is None else frame).to_parquet(
        folder / "a.parquet", row_group_size=16
    )
    return folder / "a.parquet"


OUR_PARSERS = [csv, prucka, prucka_binary, labsystem, carto, ensite, workmate, workmate_binary, labchart, lvm, wfdb]
OUR_PARSERS += [edf, bdf, spike2, spike2_text, axon_text]
WHOLE_ONLY = [matlab, npz, axon, ecg_kit, workbook, parquet]  # refused if truncated
WRITERS = [*OUR_PARSERS, tdms, *WHOLE_ONLY]
