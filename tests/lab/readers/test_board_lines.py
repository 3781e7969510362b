"""A board's lines mean the same in a saved log and in a stream."""

import numpy as np
import pytest
from support.exports import COUNTS, channels_of, saved, values_of, warnings_of

from ischemon.errors import InputError
from ischemon.live.lines import TextDecoder

# A line, and the names of its cells.
FORMS = [
    ("{a}", "ECG"),
    ("{a},{b}", "ECG,Resp"),
    ("{a} {b}", "ECG,Resp"),
    ("ECG:{a},", "ECG"),
    (">ECG: {a}", "ECG"),
    ("ECG:{a},Resp:{b}", "ECG,Resp"),
    ("Lead II = {a}\tResp = {b}", "Lead II,Resp"),
    ("ECG:{a} Resp:{b}", "ECG,Resp"),
    ("millis:{ms},ECG:{a}", "millis,ECG"),
]
MESSAGES = ["!", "Leads off, check the cable", "Lead 1 off", "LO+:1", "\x1b[31m-- leads off --\x1b[0m"]


def lines_of(form):
    return [form.format(a=a, b=b, ms=900 + 2 * at) for at, (a, b, _) in enumerate(COUNTS)]


def streamed(lines, names):
    decoder = TextDecoder(names.split(","))
    pieces = decoder.feed("".join(f"{line}\r\n" for line in lines).encode()) + decoder.finish(cut=False)[0]
    return np.concatenate([piece.values for piece in pieces])


def logged(tmp_path, lines):
    return saved(tmp_path / "a.txt", "".join(f"{line}\r\n" for line in lines))


@pytest.mark.parametrize(("form", "names"), FORMS)
def test_a_message_stands_for_a_sample_wherever_it_comes(tmp_path, form, names):
    for message in MESSAGES:
        for off in (slice(0, 0), slice(0, 5), slice(10, 25), slice(20, 21), slice(36, 40)):
            lines, wanted = np.array(lines_of(form), object), COUNTS[:, : 1 + ("{b}" in form)].astype(float)
            lines[off], wanted[off] = message, np.nan
            np.testing.assert_array_equal(streamed(["Ready", *lines], names), wanted)
            np.testing.assert_array_equal(values_of(logged(tmp_path, ["Ready", *lines])), wanted)


def test_labels_name_the_channels_and_a_greeting_does_not(tmp_path):
    path = logged(tmp_path, ["Rate:9600", *lines_of("millis:{ms} ECG:{a} uV Resp:{b}")])
    assert [(each.name, each.fs, each.unit) for each in channels_of(path)] == [("ECG", 500, "mV"), ("Resp", 500, None)]
    assert channels_of(logged(tmp_path, ["Pulse sensor ready", *lines_of("{a}")]))[0].name == "ch1"
    stamped = [f"10:00:00.{2 * at:03} -> {line}" for at, line in enumerate(lines_of("ECG:{a}"))]
    assert [(each.name, each.fs) for each in channels_of(logged(tmp_path, stamped))] == [("ECG", 500)]


@pytest.mark.parametrize("form", ["{a}", "ECG:{a}"])
def test_a_value_under_another_label_takes_no_time(tmp_path, form):
    lines = lines_of(form)
    lines[20:20] = ["BPM:72"]
    for names in ("ECG", "II"):
        np.testing.assert_array_equal(streamed(["Rate:250", *lines], names), COUNTS[:, :1])
    np.testing.assert_array_equal(values_of(logged(tmp_path, lines)), COUNTS[:, :1])


def test_names_pick_labels_in_their_own_order(tmp_path):
    lines = lines_of("Resp:{b},Raw:0,ECG:{a}")
    np.testing.assert_array_equal(streamed(lines, "ecg,resp"), COUNTS[:, :2])
    np.testing.assert_array_equal(values_of(logged(tmp_path, lines), channels="ecg,resp"), COUNTS[:, :2])
    path = logged(tmp_path, lines_of(">Resp:{b}\r\n>ECG:{a}"))
    assert "labelled ECG were left out" in warnings_of(path)
    np.testing.assert_array_equal(values_of(path, channels="ECG"), COUNTS[:, :1])


@pytest.mark.parametrize("garbled", ["ECG:5", "12,Resp:300", "7", "ECG:5ECG:6,Resp:3", "ECG:5,Resp:1,ECG:6,Resp:3"])
def test_a_garbled_line_is_an_invalid_sample(tmp_path, garbled):
    lines, wanted = lines_of("ECG:{a},Resp:{b}"), COUNTS[:, :2].astype(float)
    lines[9], wanted[9] = garbled, np.nan
    np.testing.assert_array_equal(streamed(lines, "ECG,Resp"), wanted)
    np.testing.assert_array_equal(values_of(logged(tmp_path, lines)), wanted)
    assert "line 10" in warnings_of(tmp_path / "a.txt")


def test_a_stream_waits_for_a_lead_that_is_off_but_not_for_lines_of_another_width():
    assert len(streamed(["!"] * 500 + lines_of("{a}"), "ECG")) == 540
    for n_lines in (1, 10):
        with pytest.raises(InputError, match="no line holds 2 numbers"):
            streamed(["!"] * 5 + lines_of("{a}") * n_lines, "ECG,Resp")


def test_among_calibrated_values_a_lone_line_of_words_is_refused(tmp_path):
    lines = ["II (mV)", *lines_of("{a}")]
    with pytest.raises(InputError, match="line 42"):
        channels_of(logged(tmp_path, [*lines, "Next lead (uV)", *lines_of("{b}")]))
    assert np.isnan(values_of(logged(tmp_path, [*lines, "!", "!", *lines_of("{b}")]))).sum() == 2
