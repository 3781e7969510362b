import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support.porting import BRISK_OPTIONS, needs

from ischemon.cli.main import main
from ischemon.core.interface import EVENT_DTYPES
from ischemon.targets.records import Record, decode
from ischemon.targets.stages import VECTOR_STAGES


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("port")
    recording = str(home / "a.hea")
    assert main(["simulate", "--out", recording, "--duration", "40", "--fs", "250", "--leads", "V2,V4"]) == 0
    assert (
        main(["vectors", recording, "--out", str(home / "vectors"), *BRISK_OPTIONS, "--set", "glrt_always=false"]) == 0
    )
    return home


def check(vectors, capsys, *command, options=()):
    status = main(["check-port", str(vectors), *options, "--", *map(str, command)])
    return status, *capsys.readouterr()


@pytest.fixture(scope="module")
def runner(home):
    """Its angles are its own: ours, with the R angle raised by as many LSB as the variable PLANTED says."""
    needs("cc", "make")
    own = home / "port" / "own_angles.h"
    assert main(["export-c", "--out", str(own.parent), "--own", "angles"]) == 0
    code = own.read_text("ascii").replace("angles->r_q7 = ", "angles->r_q7 = planted_error();\nangles->r_q7 += ")
    own.write_text(f"int planted_error(void);\n{code}", "ascii")
    planted = '#include <stdlib.h>\nint planted_error(void) { return atoi(getenv("PLANTED")); }\n'
    own.with_name("planted.c").write_text(planted, "ascii")
    assert main(["export-c", "--out", str(own.parent)]) == 0  # which must keep both
    subprocess.run(["make", "-s", "CFLAGS=-O0", "runner"], cwd=own.parent, check=True)
    return lambda error: ("env", f"PLANTED={error}", own.with_name("runner"))


def replaying(path, data):
    path.write_bytes(data)
    return sys.executable, "-S", "-c", f"import sys; sys.stdout.buffer.write(open({str(path)!r}, 'rb').read())"


def test_the_exported_runner_passes_every_stage(home, runner, capsys):
    status, out, _ = check(home / "vectors", capsys, *runner(0))
    assert (status, re.findall(r"(\w+) +ok", out)) == (0, [stage for stage in VECTOR_STAGES if stage != "front"])


def test_a_fault_in_one_stage_fails_that_stage_and_the_chain(home, runner, capsys):
    status, out, err = check(home / "vectors", capsys, *runner(1), options=["--json"])
    failed = {stage["stage"]: stage["difference"] for stage in json.loads(out)["stages"] if not stage["passed"]}
    assert (status, list(failed)) == (1, ["angles", "monitor"])
    for difference, field in zip(failed.values(), ["angles.r_q7", "angle_r_q7"], strict=True):
        assert (difference["field"], difference["got"] - difference["expected"]) == (field, 1)
    assert [failed["angles"][key] for key in ("beat", "lead")] == [failed["monitor"][key] for key in ("beat", "lead")]
    assert "first in stage angles" in err


@pytest.mark.parametrize(("error", "status"), [(-6, 0), (6, 0), (7, 1)])
def test_tolerance_accepts_the_documented_bound_and_no_more(home, runner, capsys, error, status):
    """0.04 degree is 5.1 LSB, and a bound is rounded up."""
    options = ["--tolerance", "--json", "--stage", "angles,chain"]
    outcome, out, _ = check(home / "vectors", capsys, *runner(error), options=options)
    angles, chain = json.loads(out)["stages"]
    assert (outcome, angles["passed"], chain["passed"]) == (status, not status, not status)
    for found in (angles["tolerance"], chain["tolerance"]):
        assert (found["worst_error"], found["worst_bound"]) == (abs(error), 6)
        assert (found["differing"], found["beyond"]) == (angles["records"], status * angles["records"])
    assert chain["tolerance"]["same_beats"] is chain["tolerance"]["same_alarms"] is True


def test_one_wrong_word_is_named_by_beat_lead_and_field(home, tmp_path, capsys):
    records = list(decode((home / "vectors" / "monitor.out").read_bytes()))
    index = [at for at, record in enumerate(records) if record.tag == 0][2 * 7 + 1]
    event = np.frombuffer(records[index].data, EVENT_DTYPES[0]).copy()
    right = event["t_end"][0]
    event["t_end"] = -5
    records[index] = Record(0, event.tobytes())
    command = replaying(tmp_path / "out", b"".join(record.encode() for record in records))
    status, out, _ = check(home / "vectors", capsys, *command, options=["--stage", "chain"])
    assert status == 1
    assert f"beat 7, lead 1 (V4), field t_end: expected {right}, got -5" in out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[:-3], "cut short"),
        (lambda data: data[:-28], "got the end of the output"),
        (lambda data: data[:-8] + data[-28:], "expected the end of the output"),
        (lambda data: data + b"done\n", "not a record: b'done"),
    ],
)
def test_too_little_or_too_much_output_fails(home, tmp_path, capsys, change, message):
    command = replaying(tmp_path / "out", change((home / "vectors" / "angles.out").read_bytes()))
    status, out, _ = check(home / "vectors", capsys, *command, options=["--stage", "angles"])
    assert status == 1
    assert message in out


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("pass", "wrote nothing"),
        ("print('hello')", "not a record"),
        ("import sys; sys.exit('no such stage')", r"no such stage.*exited with status 1"),
        ("import os; os.abort()", "crashed|exited"),
        ("import time; time.sleep(60)", "hung for 1 s"),
        ("while True: print('x' * 9999)", "far more than was expected"),
    ],
)
def test_a_program_that_misbehaves_fails_with_the_cause(home, capsys, code, message):
    status, _, err = check(home / "vectors", capsys, sys.executable, "-S", "-c", code, options=["--timeout", "1"])
    assert status == 1
    assert re.search(message, err, re.DOTALL)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("vectors.json", lambda data: data.replace(b'"format": 2', b'"format": 3'), "format 3"),
        ("vectors.json", lambda data: data[:99], "damaged"),
        ("st.out", lambda data: data[:-4], "st.out: is cut short"),
    ],
)
def test_damaged_or_newer_vectors_are_bad_input(home, tmp_path, capsys, name, change, message):
    for kept in ("vectors.json", "st.in", "st.out"):
        shutil.copy(home / "vectors" / kept, tmp_path)
    (tmp_path / name).write_bytes(change((tmp_path / name).read_bytes()))
    status, _, err = check(tmp_path, capsys, sys.executable, options=["--stage", "st"])
    assert status == 2
    assert message in err


def test_a_missing_program_folder_or_stage_is_bad_input(home, tmp_path, capsys):
    assert check(home / "vectors", capsys, tmp_path / "absent")[0] == 2
    assert check(tmp_path, capsys, sys.executable)[0] == 2
    assert "did you mean 'slopes'" in check(home / "vectors", capsys, "x", options=["--stage", "slope"])[2]
