import pytest

from ischemon import InputError
from ischemon.readers.binary.wfdb_annotations import Note, encoded
from ischemon.readers.markers import read_markers


def read(path):
    markers = read_markers(path, None, 250)
    return markers.times_s.tolist(), markers.kinds.tolist()


@pytest.mark.parametrize(
    "text", ["time_s,kind\n0.5,AP\n0.75,VP\n1.5,VS\n", "Pig 7\n\nKind;Time (s)\r\nvs;1,5\r\nAP;0,5\r\nVP;0,75\r\n"]
)
def test_a_table_reads_however_it_was_saved(tmp_path, text):
    (tmp_path / "m.csv").write_text(text, encoding="utf-8")
    assert read(tmp_path / "m.csv") == ([0.5, 0.75, 1.5], [3, 1, 0])


def test_an_extension_names_the_annotations_beside_a_recording(tmp_path):
    (tmp_path / "a.mrk").write_bytes(b"".join(encoded([Note(1, "N"), Note(1.5, "+"), Note(2, "/")], 250)))
    markers = read_markers("mrk", tmp_path / "a.hea", 250)
    assert (markers.times_s.tolist(), markers.kinds.tolist()) == ([1, 2], [0, 1])
    with pytest.raises(InputError, match=r"no b\.mrk beside"):
        read_markers("mrk", tmp_path / "b.hea", 250)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs the headings"),
        ("time_ms,kind\n500,VS\n", "needs the headings"),
        ("time_s,kind\n1,VS\n2,XX\n", "line 3: kind must be"),
        ("time_s,kind\nsoon,VS\n", "line 2: time_s must be a number"),
        ("time_s,kind\n-1,VS\n", "line 2: time_s must be seconds"),
        ("time_s,kind\n1,AS\n", "no ventricular marker"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "m.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"m\.csv.*({cause}|empty)"):
        read(tmp_path / "m.csv")
