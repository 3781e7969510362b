"""`replay` against `stream`: over a pipe, a pseudo-terminal and loopback."""

import contextlib
import errno
import io
import os
import select
import shlex
import signal
import socket
import struct
import time
from pathlib import Path

import numpy as np
import pytest
from support.bench_files import assert_same, counts, recording, start, summary_in, write_wfdb
from support.sessions import FRAMES, loopback, posix, table, wait_until

import ischemon
from ischemon.analysis.excerpt import Request
from ischemon.cli.main import main
from ischemon.live import links, receiver, replay, timekeeping
from ischemon.live.frames import encode_int16

SHORT = counts()[:5000].tobytes()


def assert_whole(text, reason, end_s=20):
    assert_same(table(text, "beat"), ischemon.analyze(recording(end_s=end_s)).beats)
    assert table(text, "end").loc[0, ["reason", "time_s"]].tolist() == [reason, end_s]


def saved_whole(path):
    return lambda: path.exists() and path.read_bytes() == SHORT


def test_over_a_pipe_a_stream_gives_what_a_file_gives(tmp_path):
    samples = counts().copy()
    samples[6000:6100, 0] = -32768
    header, saved = write_wfdb(tmp_path / "pig", samples), tmp_path / "raw.bin"
    sender = start("replay", header, "--speed", "max")
    stream = start("stream", *FRAMES, "--series", "--save", saved, stdin=sender.stdout)
    text, errors = stream.communicate(timeout=60)
    assert (sender.wait(), stream.returncode, errors) == (0, 0, b"")
    assert saved.read_bytes() == samples.tobytes()
    for source in (header, ischemon.read(saved, dtype="int16", fs=250, unit="5uV", channels="V2,V5")):
        result = ischemon.analyze(source, baseline_s=40)
        for event, expected in (("beat", result.beats), ("second", result.series), ("alarm_end", result.alarms)):
            assert_same(table(text, event), expected)
    assert table(text, "alarm")["time_s"].tolist() == result.alarms["time_s"].tolist()
    assert table(text, "status")["status"].iloc[-1] == "monitoring"


@pytest.mark.parametrize(("fs", "form"), [(250, ["--text"]), (360, []), (250, ["--framed"])])
def test_over_loopback_replay_tells_stream_its_options(tmp_path, capsys, fs, form):
    header, sent = write_wfdb(tmp_path / "pig", counts(fs)[: 20 * fs], fs), []
    with loopback(lambda link: sent.append(link.makefile("rb").read()), lambda link: link.sendall(sent[0])) as url:
        assert main(["replay", header, "--speed", "0", "--to", url, *form]) == 0
        options = shlex.split(capsys.readouterr().err.removeprefix("frames:"))
        assert main(["stream", url, *options, "--prime", "--leads", "V5,V2-V5", "--start", "2"]) == 0
    expected = ischemon.analyze(header, leads="V5,V2-V5", start_s=2).beats
    assert_same(table(capsys.readouterr().out, "beat"), expected)


@posix
def test_over_pseudo_terminals_until_the_port_vanishes(tmp_path):
    header, saved = write_wfdb(tmp_path / "pig", counts()[:5000]), tmp_path / "raw.bin"
    (from_replay, replay_port), (to_stream, stream_port) = os.openpty(), os.openpty()
    with (tmp_path / "out").open("wb") as out:
        stream = start("stream", os.ttyname(stream_port), *FRAMES, "--save", saved, stdout=out)
    wait_until((tmp_path / "out").read_bytes)  # the port is open once the first record is out
    sender = start("replay", header, "--speed", "max", "--to", os.ttyname(replay_port))
    n_relayed = 0
    while n_relayed < len(SHORT) and select.select([from_replay], [], [], 30)[0]:
        n_relayed += os.write(to_stream, os.read(from_replay, 333))
    wait_until(saved_whole(saved))
    assert sender.wait(30) == 0
    for descriptor in (from_replay, replay_port, to_stream, stream_port):
        os.close(descriptor)
    assert b"disconnected" in stream.communicate(timeout=30)[1]
    assert_whole((tmp_path / "out").read_text(), "disconnected")


@posix
def test_replay_reads_the_replies_of_a_serial_device(tmp_path):
    header, (device, port), taken = write_wfdb(tmp_path / "pig"), os.openpty(), b""
    os.set_blocking(device, False)
    sender = start("replay", header, "--speed", "max", "--to", os.ttyname(port))
    try:
        while len(taken) < counts().nbytes and select.select([device], [], [], 30)[0]:
            taken += (reply := os.read(device, 4096))
            while reply and len(taken) < counts().nbytes // 2:  # it reads no more until it has said all
                assert select.select([], [device], [], 10)[1]
                reply = reply[os.write(device, reply) :]
        assert (sender.wait(30), taken) == (0, counts().tobytes())
    finally:
        sender.kill()
        os.close(device), os.close(port)


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_events_come_at_once_and_an_interrupt_loses_nothing(tmp_path, number):
    stream = start("stream", *FRAMES, "--save", tmp_path / "raw.bin")
    stream.stdin.write(SHORT)
    stream.stdin.flush()
    text = b""
    while b'"beat"' not in text and stream.poll() is None:
        text += stream.stdout.readline()
    stream.send_signal(number)
    assert_whole(text + stream.stdout.read(), "interrupted")
    assert stream.wait(30) == 0 and saved_whole(tmp_path / "raw.bin")()


def test_a_stall_in_mid_frame_and_a_reset_lose_nothing(tmp_path, monkeypatch):
    def falter(link):
        link.sendall(SHORT[:10001])
        wait_until(lambda: '"stall", "time_s": 10.0' in out.getvalue())
        link.sendall(SHORT[10001:])
        wait_until(saved_whole(tmp_path / "raw.bin"))
        link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii" if os.name == "posix" else "hh", 1, 0))

    monkeypatch.setattr(timekeeping, "STALL_S", 0.05)
    out = io.StringIO()
    with contextlib.redirect_stdout(out), loopback(falter) as url:
        assert main(["stream", url, *FRAMES, "--save", str(tmp_path / "raw.bin")]) == 0
    assert_whole(out.getvalue(), "disconnected")
    assert 10 in table(out.getvalue(), "stall")["time_s"].tolist()


@pytest.mark.parametrize(
    ("options", "reason", "end_s"), [(["--timeout", "0.5"], "timeout", 20), (["--end", "15"], "end_reached", 15)]
)
def test_a_session_can_end_by_itself(capsys, options, reason, end_s):
    def send_and_wait(link):
        link.sendall(SHORT)
        with contextlib.suppress(OSError):
            link.recv(1)

    with loopback(send_and_wait) as url:
        assert main(["stream", url, *FRAMES, *options]) == 0
    out, err = capsys.readouterr()
    assert_whole(out, reason, end_s)
    assert "not monitored" in err


def test_a_saved_session_serves_as_the_control(tmp_path, capsys):
    counts()[: 250 * 60].tofile(tmp_path / "control.bin")
    counts()[250 * 140 : 250 * 200].tofile(tmp_path / "later.bin")
    assert main(["stream", str(tmp_path / "later.bin"), *FRAMES, "--control", str(tmp_path / "control.bin")]) == 0
    assert len(table(capsys.readouterr().out, "alarm")) == 1


@pytest.mark.parametrize("option", ["--save", "--out"])
def test_a_failed_save_is_told_at_once_and_the_monitoring_goes_on(tmp_path, monkeypatch, option):
    class Full(io.FileIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    def open_on_a_full_disk(path, mode="r", *args, **keywords):
        return Full(path, "x") if mode == "xb" else opened(path, mode, *args, **keywords)

    def send(link):
        link.sendall(SHORT[:4000])
        wait_until(lambda: "saving failed" in err.getvalue())
        link.sendall(SHORT[4000:])

    out, err, opened = io.StringIO(), io.StringIO(), Path.open
    monkeypatch.setattr(Path, "open", open_on_a_full_disk)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), loopback(send) as url:
        assert main(["stream", url, *FRAMES, option, str(tmp_path / "kept")]) == 2
    assert_whole(out.getvalue(), "end_of_input")
    assert "No space left" in table(out.getvalue(), "end")["warnings"][0][-1]
    assert "No space left" in err.getvalue().splitlines()[-1]


@posix
def test_a_port_is_read_saved_and_locked_while_nobody_reads_the_output(tmp_path, capsys):
    (sender, port), saved = os.openpty(), tmp_path / "raw.bin"
    stream = start("stream", os.ttyname(port), *FRAMES, "--series", "--save", saved, "--out", tmp_path / "out")
    text = stream.stdout.readline()
    assert main(["stream", os.ttyname(port), *FRAMES]) == 2
    assert "in use by another program" in capsys.readouterr().err
    with open(sender, "wb", closefd=False) as file:
        file.write(counts().tobytes())
    wait_until(lambda: (tmp_path / "out" / "recording.dat").stat().st_size == counts().nbytes)
    stream.send_signal(signal.SIGHUP)
    text += stream.stdout.read()
    assert len(text) > 10 * 65536, "far more than a pipe holds"
    assert_whole(text, "interrupted", 330)
    assert stream.wait(60) == 0 and saved.read_bytes() == counts().tobytes()
    assert summary_in(tmp_path / "out")["counts"]["alarms"] == 1
    os.close(sender), os.close(port)


def test_a_serial_read_never_waits_for_the_analysis(monkeypatch):
    monkeypatch.setattr(receiver, "MOST_WAITING_BYTES", 10)
    kept, reads = [], iter([b"ab"] * 1000 + [b""])
    arrivals = iter(receiver.Receiver(links.Reader(reads.__next__, can_wait=False), kept.append))
    first = next(arrivals).data
    wait_until(lambda: len(kept) == 1000)
    assert first + b"".join(arrival.data for arrival in arrivals) == b"ab" * 1000


class ClosedPipe(io.StringIO):
    def __init__(self, code):
        super().__init__()
        self.code, self.buffer = code, self

    def write(self, text):
        raise OSError(self.code, os.strerror(self.code))


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["posix", "windows"])
def test_when_the_reader_dies_saving_goes_on_and_the_verdict_is_told(tmp_path, code):
    def send(link):
        link.sendall(counts()[:1000].tobytes())
        wait_until(lambda: "standard output is lost" in err.getvalue())
        link.sendall(counts()[1000:].tobytes())

    err = io.StringIO()
    with contextlib.redirect_stdout(ClosedPipe(code)), contextlib.redirect_stderr(err):
        with loopback(send) as url:
            assert main(["stream", url, *FRAMES, "--save", str(tmp_path / "raw.bin")]) == 0
        assert (tmp_path / "raw.bin").read_bytes() == counts().tobytes()
        assert "ISCHEMIA ALARM" in err.getvalue() and "of 330 s; alarms: 1" in err.getvalue()
        assert main(["stream", str(tmp_path / "raw.bin"), *FRAMES]) == 141
        assert main(["replay", write_wfdb(tmp_path / "pig"), "--speed", "max"]) == 141


@posix
def test_an_interrupt_that_kills_the_reader_too_still_gives_the_warnings():
    stream = start("stream", *FRAMES)
    stream.stdin.write(SHORT)
    stream.stdin.flush()
    while b'"beat"' not in stream.stdout.readline():
        assert stream.poll() is None
    stream.send_signal(signal.SIGINT)
    stream.stdout.close()
    assert b"not monitored" in stream.stderr.read()
    assert stream.wait(60) == 0


def test_replay_delivers_all_to_a_device_that_talks_back(tmp_path):
    def greet_and_read_slowly(link):
        link.sendall(b"ready\n")
        while data := link.recv(20_000):
            received.append(data)
            link.sendall(b"ok\n")
            time.sleep(0.01)

    received, samples = [], np.tile(counts(), (3, 1))
    with loopback(greet_and_read_slowly) as url:
        assert main(["replay", write_wfdb(tmp_path / "pig", samples), "--speed", "max", "--to", url]) == 0
    assert b"".join(received) == samples.tobytes()


def test_a_link_that_breaks_is_opened_again(capsys, monkeypatch):
    monkeypatch.setattr(receiver, "RETRY_S", 0.01)
    with loopback(lambda link: link.sendall(SHORT[:10002]), lambda link: link.sendall(SHORT[10000:])) as url:
        assert main(["stream", url, *FRAMES, "--reconnect", "--end", "20"]) == 0
    out, err = capsys.readouterr()
    assert table(out, "gap")["time_s"].tolist() == [10] and "will be opened again" in err
    assert_whole(out, "end_reached")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["empty.bin"], "no whole frame"),
        (["empty.bin", "--save", "empty.bin"], "never written over"),
        (["empty.bin", "--unit", "1uV,2uV,3uV"], "3 units for 2 channels"),
        (["empty.bin", "--leads", "V9"], "no lead 'V9'"),
        (["empty.bin", "--out", "new"], "no whole frame"),
        (["empty.bin", "--out", "."], "never written over"),
        (["empty.bin", "--framed", "--text"], "does not go with"),
        (["empty.bin", "--reconnect"], "serial port or TCP"),
        (["empty.bin", "--port", "80"], "port of --view"),
        (["absent", "--save", "new.bin"], "absent"),
        (["socket://127.0.0.1"], "HOST:PORT"),
    ],
)
def test_bad_streams_are_refused(tmp_path, monkeypatch, capsys, args, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.bin").touch()
    assert main(["stream", *FRAMES, *args]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["empty.bin"]


def test_replay_keeps_pace_without_drift(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds + 0.003  # always late

    clock = Clock()
    monkeypatch.setattr(replay, "time", clock)
    player = replay.Replay(Request().select(recording().source), range(5000), rate_hz=500, step_uv=10)
    sent = [(clock.now, data) for data in player.play(encode_int16, speed=2)]
    due_s = np.cumsum([len(data) / 4 for _, data in sent]) / 1000
    np.testing.assert_allclose([at_s for at_s, _ in sent], due_s + 0.003, atol=1e-9)
    frames = np.frombuffer(b"".join(data for _, data in sent), "<i2").reshape(-1, 2)
    assert np.abs(frames[::2] - counts()[:5000] / 2).max() <= 0.5
