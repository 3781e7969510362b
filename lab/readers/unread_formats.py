"""Formats that are known but not read, so that a refusal can name them and say what to do."""

import re
from pathlib import Path

_AS_TEXT_OR_EDF = "export it as text or EDF from the program that made it"
_AS_ARRAY = "and save the signals with numpy.save"

# What the file is, how it starts, and the way out.
_BY_CONTENT = (
    (
        "a spreadsheet other than a whole .xlsx, or an archive",
        rb"PK\x03\x04|\xd0\xcf\x11\xe0|Rar!\x1a",
        "save it as .xlsx or CSV, or unpack it",
    ),
    ("compressed", rb"\x1f\x8b\x08|BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd", "unpack it first"),
    ("a Python pickle, which is never loaded", rb"\x80[\x02\x03]|\x80[\x04\x05]\x95", "save the array with numpy.save"),
    ("a DICOM file", rb".{128}DICM", f"export it as CSV or EDF, or read it with pydicom {_AS_ARRAY}"),
    ("an XDF file of Lab Streaming Layer", rb"XDF:", f"read it with pyxdf {_AS_ARRAY}, or export it as EDF"),
    ("a 64-bit Spike2 file (.smrx)", rb"S64.{0,12}\x00", "export it from Spike2 as a 32-bit .smr or a MATLAB file"),
    ("an SCP-ECG file", rb".{16}SCPECG", "export or convert it to EDF"),
    ("an MFER file", rb"@\x20MFR ", "export or convert it to EDF"),
    ("a GDF file", rb"GDF \d\.\d", "export or convert it to EDF"),
    ("a BrainVision header", rb"(\xef\xbb\xbf)?Brain ?Vision (Data Exchange|Core)", "export the recording as EDF"),
    ("a Neuralynx file", rb"#{8} Neuralynx", f"read it with neo {_AS_ARRAY}"),
    ("a Blackrock file", rb"NEURAL(CD|SG|EV)|BRSMPGRP", f"read it with neo {_AS_ARRAY}"),
    ("a Plexon file", rb"PLEX.\x00", f"read it with neo {_AS_ARRAY}"),
    ("the index of a TDMS file", rb"TDSh", "name the .tdms file itself"),
    ("an Arrow or Feather table", rb"ARROW1\x00", "save it as Parquet"),
    ("an SQLite database", rb"SQLite format 3\x00", "export its table of samples as CSV"),
    ("a PDF or a picture, which holds no samples", rb"%PDF-|\x89PNG|\xff\xd8\xff", _AS_TEXT_OR_EDF),
    (
        "XML, such as HL7 aECG or a cart's export",
        rb"(\xef\xbb\xbf)?\s*<(\?xml|AnnotatedECG|RestingECG)",
        _AS_TEXT_OR_EDF,
    ),
    ("JSON", rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"(?!.*\n[-\d.]+[,;\t\r\n])', "save the samples as CSV"),
)
# These have no signature that is published.
_BY_SUFFIX = {
    (".adicht", ".adidat", ".adibin"): ("a LabChart file", "export it from LabChart as text or as a MATLAB file"),
    (".smrx",): ("a 64-bit Spike2 file", "export it from Spike2 as a 32-bit .smr or a MATLAB file"),
    (".dcm",): ("a DICOM file", f"export it as CSV or EDF, or read it with pydicom {_AS_ARRAY}"),
    (".wdq", ".wdh"): ("a WinDaq file", "export it from WinDaq as CSV"),
    (".iwxdata",): ("an iWorx LabScribe file", "export it from LabScribe as text, EDF or a MATLAB file"),
    (".nss",): ("a Notocord file", _AS_TEXT_OR_EDF),
    (".tdx",): ("the samples of an NI TDM file", "export it as TDMS"),
    (".log",): ("a binary log, perhaps of EP WorkMate", "export the session from WorkMate as text"),
}


def refusal(path: Path, start: bytes, is_text: bool) -> str | None:
    """What a file is and how to get a recording from it, if its format is known."""
    found = [(what, way) for what, pattern, way in _BY_CONTENT if re.match(pattern, start, re.DOTALL)]
    found += [known for suffixes, known in _BY_SUFFIX.items() if path.suffix.lower() in suffixes and not is_text]
    return f"is {found[0][0]}; {found[0][1]}" if found else None
