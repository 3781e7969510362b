import math
from dataclasses import replace

import pytest

from ischemon.errors import InputError
from ischemon.studies.manifest import Entry, read_manifest

HEADER = "subject,artery,control,occlusion,inflation_s,deflation_s,control2,prior_mi,event_s"
CLEAN = f"{HEADER}\nMüller,LAD,data/a.hea,data/b.hea,60.5,330,data/c.hea,yes,120 300\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "data").mkdir()
    for name in "abc":
        (tmp_path / "data" / f"{name}.hea").write_text("", encoding="utf-8")

    def read(text, encoding="utf-8"):
        (tmp_path / "manifest.csv").write_bytes(text.encode(encoding))
        return read_manifest(tmp_path / "manifest.csv")

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "cp1252"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace("60.5", "60,5"), "utf-8"),
        ("Occlusion study, spring\n\n" + CLEAN.replace("\n", ",,\n,,,\n# a remark\n"), "utf-8"),
        (CLEAN.replace(",", " , ").replace("data/", "data\\").replace(".hea", ""), "utf-8"),
        (CLEAN.replace("60.5,330", "1:00.5,0:05:30").replace("120 300", '"5 min, 2:00"'), "utf-8"),
        (CLEAN.replace("60.5,330", "60.5 s,330 s"), "utf-8"),
        (CLEAN.replace("LAD", "prox lad").replace("yes", "TRUE"), "utf-8"),
        (CLEAN.replace("\n", "\n,,,,s,min,,,s\n", 1).replace("330", "5.5"), "utf-8"),
        (
            "Event times,Prior MI,Second control,Deflation (min),Inflation [ms],OCCLUSION,Control file,Artery,Patient\n"
            "120;300,y,data/c.hea,5.5,60500,data/b.hea,data/a.hea,LAD,Müller",
            "utf-8",
        ),
    ],
)
def test_however_it_was_typed_it_reads_the_same(read, tmp_path, text, encoding):
    a, b, c = (tmp_path / "data" / f"{name}.hea" for name in "abc")
    (entry,) = read(text, encoding).entries
    assert replace(entry, line=0) == Entry(0, "Müller", "LAD", a, b, 60.5, 330, c, True, (120, 300))


def test_what_is_optional_may_be_left_out(read):
    first, second = read(f"{HEADER}\n007,cx,data/a,data/b,0,end\n7,RCA,data/b,data/b,90,99,-,none,n/a\n").entries
    assert (first.subject, first.artery, first.deflation_s, first.prior_mi) == ("007", "LCX", math.inf, None)
    assert (second.control2, second.prior_mi, second.event_s) == (None, False, ())


def test_every_fault_is_listed_with_its_line(read):
    rows = [
        "a,LDA,data/a,data/b,60,300",
        "A,RCA,data/gone,data,60,50",
        "c,RCA,data/a,data/a,5,,,maybe,2",
        'd,RCA,data/a,data/b,soon,"1,200",data/a,,"100,200"',
        "e,RCA,data/a,data/b,-1,nan",
        "f,RCA,data/a,data/b,60,5,300,5,data/c,no,",
    ]
    with pytest.raises(InputError) as error:
        read("\n".join([HEADER, *rows]))
    for fault in [
        "line 2: artery 'LDA' is not LAD, RCA or LCX; did you mean 'LAD'?",
        "line 3: control 'data/gone' is no file",
        "line 3: occlusion 'data' is a folder",
        "line 3: subject 'A' is on line 2 too",
        "line 3: deflation at 50 s is not after inflation at 60 s",
        "line 4: deflation_s is empty",
        "line 4: prior_mi 'maybe' is neither yes nor no",
        "line 4: the event at 2 s is not after inflation",
        "line 4: a recording can be its own control only",
        "line 5: inflation_s 'soon' is not a time",
        "line 5: deflation_s '1,200' could be 1200 or 1.200",
        "line 5: event_s '100,200' could be one time or two",
        "line 5: control2 is the same file as control",
        "line 6: inflation_s '-1' is not within the recording",
        "line 6: deflation_s 'nan' is not a time",
        "line 7: it has more cells than the header",
    ]:
        assert fault in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "lists no subject"),
        (CLEAN.replace("occlusion", "oclusion"), "no column occlusion .*did you mean 'occlusion'"),
        (CLEAN.replace("control2", "Control"), "'control' and 'Control' mean the same"),
    ],
)
def test_a_table_that_is_no_manifest(read, text, message):
    with pytest.raises(InputError, match=f"manifest.csv: .*{message}"):
        read(text)


def test_a_misspelt_optional_column_is_not_dropped_in_silence(read):
    assert read(CLEAN.replace("prior_mi", "prior_im")).warnings == [
        "the column 'prior_im' is not used; did you mean 'prior_mi'?"
    ]


def test_a_guessed_code_page_and_a_row_commented_out_are_mentioned(read):
    skipped, guessed = read(CLEAN + "#b,LAD,data/a,data/b,60,300", "cp1252").warnings
    assert skipped == "line 3 starts with #, and is left out"
    assert "if 'Müller' is wrong, give --encoding" in guessed
