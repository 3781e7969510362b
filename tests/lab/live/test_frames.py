import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.bench_files import counts

from ischemon.errors import InputError
from ischemon.live.frames import BinaryDecoder, encode_int16, encode_text
from ischemon.live.lines import TextDecoder
from ischemon.live.packets import PacketDecoder, PacketEncoder
from ischemon.simulator import Scenario, simulate


def decoded(decoder, data, size=1, cut=False):
    pieces = [piece for i in range(0, len(data), size) for piece in decoder.feed(data[i : i + size])]
    last, warnings = decoder.finish(cut)
    return np.concatenate([piece.values for piece in pieces + last]), warnings


@given(arrays(np.int16, (12, 3), elements=st.integers(-32768, 32767)), st.integers(0, 2), st.integers(1, 40))
def test_frames_survive_any_split(frames, form, size):
    decoder = (BinaryDecoder(3, 250), TextDecoder("ABC"), PacketDecoder(3, 250))[form]
    values, warnings = decoded(decoder, (encode_int16, encode_text, PacketEncoder())[form](frames), size)
    np.testing.assert_array_equal(values, np.where(frames == -32768, np.nan, frames))
    assert not warnings


@pytest.mark.parametrize(
    "data",
    [
        b"1.5,-2\n3,4",
        b"\xef\xbb\xbf1.5, -2\r\n\r\n3, 4\r\n",
        b"boot ok\nRV;CS\n1,5;-2\n# note\n3;4;\n",
        b"title\n,\nRV,CS\n1.5,-2\n3,4",
        b"2\n1.5\t-2\r3\t4\r",
        b"  1.5   -2 \n 3e0 +4\n",
        "1.5,-2\r\n3,4\r\n".encode("utf-16"),
    ],
)
def test_lines_as_devices_send_them(data):
    values, warnings = decoded(TextDecoder("AB"), data)
    assert (values.tolist(), warnings) == ([[1.5, -2], [3, 4]], [])


def test_a_garbled_line_keeps_the_clock_and_a_cut_one_is_dropped():
    values, (warning,) = decoded(TextDecoder("AB"), b"1,2\n3\xff,4\n5,6\n7,8", cut=True)
    np.testing.assert_array_equal(values, [[1, 2], [np.nan, np.nan], [5, 6]])
    assert warning.startswith("1 lines")


def test_the_wrong_form_is_named():
    with pytest.raises(InputError, match="no line holds 3 numbers"):
        decoded(TextDecoder("ABC"), b"1,2\n" * 10)
    with pytest.raises(InputError, match="leave out --text"):
        decoded(TextDecoder("ABC"), bytes(100_000), 50_000)
    assert "give --text" in decoded(BinaryDecoder(2, 250), b"1,2\n" * 10)[1][0]
    assert "3 bytes into a frame" in decoded(BinaryDecoder(2, 250), bytes(7))[1][0]
    with pytest.raises(InputError, match="no sound packet"):
        decoded(PacketDecoder(2, 250), counts()[:500].tobytes(), 100)
    with pytest.raises(InputError, match="hold 2 channels, and --channels says 3"):
        decoded(PacketDecoder(3, 250), PacketEncoder()(counts()[:5]), 100)


def test_a_packet_is_laid_out_as_the_manual_says():
    assert PacketEncoder(258)(np.int16([[1, -2]])).hex(" ") == "a5 5a 02 01 02 01 00 00 01 00 fe ff 68 07"


@given(st.integers(30, 239), st.integers(0, 30), st.binary(max_size=12), st.integers(1, 300))
def test_damage_costs_only_the_packets_that_it_touches(at, n_lost, noise, size):
    frames, encode = counts()[:50], PacketEncoder()
    data = b"".join(encode(part) for part in np.split(frames, 10))  # of 30 bytes each
    values, _ = decoded(PacketDecoder(2, 250), data[:at] + noise + data[at + n_lost :], size)
    kept = ~np.isnan(values[:, 0])
    np.testing.assert_array_equal(values[kept], frames[kept])
    assert (~kept).sum() <= 10


@functools.cache
def heart():
    return np.rint(1000 * simulate(Scenario(duration_s=120, fs=250, occlusions_s=((20, 120),))).signals_mv).astype(
        "<i2"
    )


@pytest.mark.parametrize(("n_channels", "n_lost"), [(1, 1), (3, 1), (3, 2), (3, 4), (3, 5), (15, 2), (15, 17)])
def test_slipped_frames_are_found_again_however_they_are_split(n_channels, n_lost):
    frames = np.concatenate([heart()[:2500], heart()[-3000:]])[:, :n_channels]  # the slip hides an occlusion
    data, at = frames.tobytes(), 2 * n_channels * 2500 + 1
    whole, split = (decoded(BinaryDecoder(n_channels, 250), data[:at] + data[at + n_lost :], n)[0] for n in (10**6, 77))
    np.testing.assert_array_equal(whole, split)
    np.testing.assert_array_equal(whole[-500:], frames[-500:])
    assert len(whole) == len(frames) and np.isnan(whole).any()


@pytest.mark.parametrize("kind", ["8 bits, high", "12 bits, high", "noise", "flat", "on and off", "rails"])
def test_odd_but_sound_frames_are_not_taken_for_slipped(kind):
    rng, clean = np.random.default_rng(0), counts()[:5000]
    frames = {
        "8 bits, high": (clean // 4 + rng.integers(-2, 3, clean.shape)) * 256,
        "12 bits, high": clean * 16,
        "noise": rng.integers(-32767, 32768, clean.shape),
        "flat": clean * 0,
        "on and off": np.where(rng.random(clean.shape) < 0.5, -32768, clean),
        "rails": (clean * 1000.0).clip(-32767, 32767),
    }[kind]
    assert {piece.fault for piece in BinaryDecoder(2, 250).feed(encode_int16(frames))} == {None}


def test_real_hearts_are_not_taken_for_slipped(data):
    import wfdb

    headers = [header for name in ("mitdb", "edb", "ptbdb") for header in sorted((data / name).rglob("*.hea"))[:3]]
    assert headers
    for header in headers:
        record = wfdb.rdrecord(header.with_suffix(""), physical=False, sampto=30_000)
        pieces = BinaryDecoder(record.n_sig, record.fs).feed(encode_int16(record.d_signal))
        assert {piece.fault for piece in pieces} == {None}, header
