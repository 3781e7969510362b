import datetime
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


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\nPig,LAD,data/a,data/b,600,end,,,700\npig,lad,data/a,data/b,60,120,,,90",
        f"{HEADER}\nPig,LAD,data/a,data/b,1:00; 10:00,2:00; end,,,90 700",
        "Animal,Artery,Control,Occlusion,Inflation 1,Deflation 1,Inflation 2 (min),Deflation 2,Inflation 3,Events\n"
        "Pig,LAD,data/a,data/b,60,120,10,end,,90 700",
    ],
)
def test_several_inflations_in_rows_cells_or_columns(read, text):
    assert [(e.subject, e.number, e.inflation_s, e.deflation_s, e.event_s) for e in read(text).entries] == [
        ("Pig", 1, 60, 120, (90,)),
        ("Pig", 2, 600, math.inf, (700,)),
    ]


def test_shams_and_any_name_of_an_artery_or_group(read):
    rows = [
        "a,Sham,data/a,data/b,,,",
        "b,LAD,data/a,data/b,60,99,sham_2",
        "c,,data/a,,,,SHAM",
        "d,none,data/a,data/b,,,",
    ]
    rows += ["e,First diagonal,data/a,data/b,60,99,non-sham", "f,first diagonal,data/a,data/b,60,99,Non-sham"]
    manifest = read(
        "\n".join(["subject,artery,control,occlusion,inflation,deflation,group", *rows, "g,LDA,data/a,data/b,1,2"])
    )
    assert [entry.sham for entry in manifest.entries] == 4 * [True] + 3 * [False]
    assert {(entry.artery, entry.group) for entry in manifest.entries[4:6]} == {("First diagonal", "non-sham")}
    assert manifest.entries[2].occlusion == manifest.entries[2].control
    assert manifest.warnings == ["'LDA' is taken for an artery of its own; did you mean 'LAD'?"]
    (entry,) = read("subject,group,control,occlusion,inflation,deflation\na,Control,data/a,data/b,1,2").entries
    assert (entry.artery, entry.group, entry.sham) == ("Control", "Control", False)


def test_a_workbook_reads_as_it_shows(read, tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("Pigs")
    sheet.append(HEADER.split(","))
    sheet.append([7, "LAD", "data/a", "data/b", 60.5, datetime.time(5, 30), None, True, 120])
    sheet.append(
        [None, "RCA", "data/a", "data/c", datetime.time(0, 1, 30), datetime.timedelta(seconds=300), None, False]
    )
    sheet.merge_cells("A2:A3")
    sheet["A2"].number_format, sheet["F2"].number_format = "000", "h:mm"
    book.save(tmp_path / "manifest.xlsx")
    typed = read(f"{HEADER}\n007,LAD,data/a,data/b,60.5,5:30,,yes,120\n007,RCA,data/a,data/c,90,300,,no")
    assert read_manifest(tmp_path / "manifest.xlsx")[1:] == typed[1:]
    (tmp_path / "manifest.xlsx").write_bytes((tmp_path / "manifest.xlsx").read_bytes()[:-40])
    with pytest.raises(InputError, match=r"manifest\.xlsx: .*Excel workbook"):
        read_manifest(tmp_path / "manifest.xlsx")


def test_every_fault_is_listed_with_its_line(read):
    rows = [
        "a,LDA,data/a,data/b,60,300",
        "A,RCA,data/gone,data,60,50",
        "c,RCA,data/a,data/a,5,,,maybe,2",
        'd,RCA,data/a,data/b,soon,"1,200",data/a,,"100,200"',
        "e,RCA,data/a,data/b,-1,nan",
        "f,RCA,data/a,data/b,60,5,300,5,data/c,no,",
        "A,LAD,data/a,data/b,200,400",
        "a,LAD,data/b,data/c,200,400",
        "g,LAD,data/a,data/b,60;400,300",
        "h,All,data/a,data/b,1 min 10 s,5 min 30 s",
        "i,sham,,,,",
    ]
    with pytest.raises(InputError) as error:
        read("\n".join([HEADER, *rows]))
    for fault in [
        "line 8: 'a' has an inflation that overlaps that of line 2",
        "line 9: its control holds the inflation of line 2",
        "line 10: it has 2 times of inflation and 1 of deflation",
        "line 11: artery 'All' is the tables' name",
        "line 11: inflation_s '1 min 10 s' is not a time",
        "line 12: a sham needs a recording",
        "line 3: control 'data/gone' is no file",
        "line 3: occlusion 'data' is a folder",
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
        (CLEAN.replace(",", ";").replace("60.5;330", "0,5;1.800"), "'1.800' could be 1800 or 1,800"),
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
