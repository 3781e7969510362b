import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ischemon.errors import InputError
from ischemon.live.frames import BinaryDecoder, TextDecoder, encode


def decoded(decoder, data, size=1, cut=False):
    parts = [decoder.feed(data[i : i + size]) for i in range(0, len(data), size)]
    last, warnings = decoder.finish(cut)
    return np.concatenate([*parts, last]), warnings


@given(arrays(np.int16, (12, 3), elements=st.integers(-32768, 32767)), st.booleans(), st.integers(1, 40))
def test_frames_survive_any_split(frames, text, size):
    values, warnings = decoded((TextDecoder if text else BinaryDecoder)(3), encode(frames, text), size)
    np.testing.assert_array_equal(values, np.where(frames == -32768, np.nan, frames))
    assert not warnings


@pytest.mark.parametrize(
    "data",
    [
        b"1.5,-2\n3,4",
        b"\xef\xbb\xbf1.5, -2\r\n\r\n3, 4\r\n",
        b"boot ok\nRV;CS\n1,5;-2\n# note\n3;4;\n",
        b"2\n1.5\t-2\r3\t4\r",
        b"  1.5   -2 \n 3e0 +4\n",
        "1.5,-2\r\n3,4\r\n".encode("utf-16"),
    ],
)
def test_lines_as_devices_send_them(data):
    values, warnings = decoded(TextDecoder(2), data)
    assert (values.tolist(), warnings) == ([[1.5, -2], [3, 4]], [])


def test_a_garbled_line_keeps_the_clock_and_a_cut_one_is_dropped():
    values, (warning,) = decoded(TextDecoder(2), b"1,2\n3\xff,4\n5,6\n7,8", cut=True)
    np.testing.assert_array_equal(values, [[1, 2], [np.nan, np.nan], [5, 6]])
    assert warning.startswith("1 lines")


def test_the_wrong_form_is_named():
    with pytest.raises(InputError, match="no line holds 3 numbers"):
        decoded(TextDecoder(3), b"1,2\n" * 10)
    with pytest.raises(InputError, match="leave out --text"):
        decoded(TextDecoder(3), bytes(100_000), 50_000)
    assert "give --text" in decoded(BinaryDecoder(2), b"1,2\n" * 10)[1][0]
    assert "3 bytes into a frame" in decoded(BinaryDecoder(2), bytes(7))[1][0]
