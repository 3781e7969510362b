import os
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import exports
from support.exports import MV, NAMES, PATIENT, channels_of, values_of, warnings_of

import ischemon
from ischemon.cli.main import main
from ischemon.errors import InputError
from ischemon.leads import select_leads
from ischemon.leads.overview import overview
from ischemon.readers import open_source

TEXT_WRITERS = [exports.csv, exports.labsystem, exports.carto, exports.ensite, exports.labchart, exports.lvm]
TEXT_WRITERS += [exports.spike2_text, exports.axon_text]


@pytest.mark.parametrize("write", exports.WRITERS)
@pytest.mark.parametrize("quick_from_chars", [1, 10**9])
def test_each_format_gives_the_same_recording(tmp_path, monkeypatch, write, quick_from_chars):
    monkeypatch.setattr("ischemon.readers.text.row_parser._QUICK_FROM_CHARS", quick_from_chars)
    recording = ischemon.read(write(tmp_path), **({"fs": 500} if write is exports.carto else {}))
    assert (recording.leads, recording.fs) == (NAMES, 500)
    np.testing.assert_allclose(recording.signals_mv, MV, atol=1e-12)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(recording)).signals_mv, recording.signals_mv)


@pytest.mark.parametrize(
    "write",
    [
        *TEXT_WRITERS,
        exports.edf,
        exports.tdms,
        exports.matlab,
        exports.npz,
        exports.axon,
        exports.spike2,
        exports.workbook,
    ],
)
def test_the_content_chooses_the_reader(tmp_path, write):
    np.testing.assert_allclose(values_of(write(tmp_path).rename(tmp_path / "renamed [1].xyz")), MV, atol=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("write", [*TEXT_WRITERS, exports.prucka, exports.workmate, exports.wfdb])
def test_text_formats_survive_being_saved_again(tmp_path, write, encoding):
    path = write(tmp_path)
    exports.saved(path, path.read_text(encoding="utf-8").rstrip("\n").replace("\n", "\r"), encoding)
    np.testing.assert_allclose(values_of(path), MV, atol=1e-12)


@pytest.mark.parametrize("write", exports.WRITERS)
def test_no_patient_is_named(tmp_path, capsys, write):
    path = write(tmp_path)
    assert main(["info", str(path)]) == main(["info", str(path), "--json"]) == 0
    shown = "".join(capsys.readouterr())
    assert "RV d" in shown
    assert PATIENT not in shown and "1951" not in shown


@pytest.mark.parametrize("write", [each for each in exports.WRITERS if each not in exports.WHOLE_ONLY])
def test_a_truncated_file_gives_what_is_whole(tmp_path, write):
    path = write(tmp_path)
    samples = open_source(path).files[-1]
    n_bytes = {exports.carto: 45, exports.ensite: 25, exports.workmate: 9, exports.spike2_text: 9}.get(write, 7)
    os.truncate(samples, samples.stat().st_size - n_bytes)
    last = channels_of(path)[-1]
    assert 20 <= last.n_samples < 40
    np.testing.assert_allclose(last.read(0, last.n_samples - 1), MV[: last.n_samples - 1, -1], atol=1e-12)
    assert "truncated" in warnings_of(path) or "differ in length" in warnings_of(path)


EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 6),
        st.binary(max_size=3)
        | st.sampled_from([b"\n", b",", b"\t", b"-", b"0", b"9" * 25, b"1e999", b'"', b"nan", b" "]),
    ),
    max_size=4,
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", exports.OUR_PARSERS)
@given(which=st.integers(0, 3), edits=EDITS, kept=st.just(1.0) | st.floats(0, 1))
def test_a_damaged_file_gives_a_result_or_a_clean_error(tmp_path_factory, write, which, edits, kept):
    folder = tmp_path_factory.getbasetemp() / f"damaged-{write.__name__}"
    folder.mkdir(exist_ok=True)
    path = write(folder)
    files = sorted(folder.iterdir())
    victim = files[which % len(files)]
    data = victim.read_bytes()
    for where, length, replacement in edits:
        at = int(where**2 * len(data))  # mostly in the header
        data = data[:at] + replacement + data[at + (len(replacement) if victim.suffix == ".edf" else length) :]
    victim.write_bytes(data[: round(kept * len(data))])
    try:
        source = open_source(path)
        facts = overview(source, select_leads(source))
    except InputError as error:
        assert str(folder) in str(error)
    else:
        assert facts["leads"] and any(channel["n_samples"] for channel in facts["channels"])


@pytest.mark.parametrize(
    ("write", "suffix", "old", "new"),
    [
        (exports.prucka, ".inf", b"Channel = 3 ", b"Channel = 2000000000"),
        (exports.prucka_binary, ".inf", b"Channel = 40", b"Channel = 999999999999999"),
        (exports.prucka, ".inf", b"500 points", b"1e15 points"),
        (exports.labsystem, ".txt", b"exported: 3", b"exported: 999999999"),
        (exports.labsystem, ".txt", b"channel: 40", b"channel: 99999999999999999"),
        (exports.labsystem, ".txt", b"Rate: 500", b"Rate: -500"),
        (exports.labchart, ".txt", b"2 ms", b"0 ms"),
        (exports.lvm, ".lvm", b"0.002000", b"1E-30"),
        (exports.ensite, ".csv", b": ,40", b": ,4000000000000000"),
        (exports.wfdb, ".hea", b"a 3 ", b"a 1000000000 "),
        (exports.wfdb, ".hea", b"500 40", b"500 99999999999999"),
        (exports.wfdb, ".hea", b" 16 1000", b" 16x999999999 1000"),
        (exports.wfdb, ".hea", b"a 3 ", b"a/99999999 3 "),
        (exports.edf, ".edf", b"0.02    3   ", b"0.02    9999"),
        (exports.edf, ".edf", b"10      10      ", b"9999999999999999"),
        (exports.edf, ".edf", b"0.02    ", b"0       "),
    ],
)
def test_absurd_headers_are_refused(tmp_path, write, suffix, old, new):
    path = write(tmp_path)
    header = path.with_suffix(suffix)
    header.write_bytes(header.read_bytes().replace(old, new))
    with pytest.raises(InputError, match="claims"):
        open_source(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \r\n", "is empty"),
        (b"just words\n", "no rows of numbers"),
        (bytes(range(256)), "--dtype"),
        (b"PK\x03\x04\0\0\0\0xl/", "spreadsheet"),
        (b"\x1f\x8b\x08\0\0\0", "compressed"),
        (pickle.dumps([1.0, 2.0]), "pickle"),
        (b"1," * 600_000, "longer than 1 MiB"),
        (b"1," * 5000 + b"1\n", "5,001 channels"),
        (b"[Header]\nFile Type: 1\n" + b"key: value\n" * 500_000, "first 4 MiB"),
        (bytes(128) + b"DICM" + bytes(99), "DICOM file; export"),
        (b"XDF:\x01\x3a\x01\x00<?xml", "XDF file.*pyxdf"),
        (b'<?xml version="1.0"?>\n<digits>1 2 3</digits>\n1 2 3\n', "XML.*export"),
        (b'{"ecg": [\n  1,\n  2\n]}', "JSON"),
        (b"ABF2" + bytes(600), "damaged or is not a file in the Axon"),
        (b"TDSm" + b"\xff" * 40, "damaged|no samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_recording_gets_its_cause(tmp_path, content, cause):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_source(tmp_path / "x")


@pytest.mark.parametrize(
    ("name", "way"), [("a.adicht", "from LabChart as text"), ("A.SMRX", "from Spike2 as a 32-bit")]
)
def test_a_format_without_a_signature_is_named_by_its_suffix(tmp_path, name, way):
    (tmp_path / name).write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match=way):
        open_source(tmp_path / name)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path, cause in ((tmp_path / "none.hea", "none.hea: no such file"), (tmp_path, "is a folder")):
        with pytest.raises(InputError, match=cause):
            open_source(path)


def test_a_missing_library_gets_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "edfio", None)
    with pytest.raises(InputError, match=r'a\.edf: .*pip install "\.\[formats\]"'):
        open_source(exports.edf(tmp_path))
