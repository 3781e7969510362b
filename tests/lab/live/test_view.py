"""The live view, in Chromium and as a server, and the status line."""

import contextlib
import gc
import http.client
import io
import json
import re
import socket
import tracemalloc
from urllib.parse import urlsplit

import numpy as np
import pytest
from support.bench_files import counts, shifted_counts, summary_in
from support.pages import requests_of, wait_for
from support.sessions import FRAMES, FS, live, loopback, new_session, of_kind, played, silence, wait_until

from ischemon.cli.main import main
from ischemon.live import board, view
from ischemon.live.board import Board, Ring
from ischemon.live.receiver import Arrival
from ischemon.live.terminal import status_text

MARKUP = "<img src=x><b>&amp;"


def shown(browser, element):
    return browser.find_element("id", element).text


def wait_for_text(browser, element, text):
    wait_for(browser, f"document.getElementById('{element}').innerText.includes({json.dumps(text)})")


def n_pixels(browser, canvas, colour):
    """Of about this colour, whatever their opacity."""
    return browser.execute_script(
        """const [canvas, colour] = [document.getElementById(arguments[0]), arguments[1]];
        const data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
        let n = 0;
        for (let i = 0; i < data.length; i += 4) n += colour.every((value, k) => Math.abs(data[i + k] - value) < 12);
        return n;""",
        canvas,
        colour,
    )


def test_a_session_in_the_browser(browser, tmp_path):
    def experiment(link):
        def send(from_s, to_s):
            link.sendall(counts()[from_s * FS : to_s * FS].tobytes())

        requests_of(browser)
        wait_until(lambda: "http://" in err.getvalue())
        browser.get(url := re.search(r"http://\S+", err.getvalue())[0])
        wait_for_text(browser, "title", "Waiting for samples")
        send(0, 110)
        wait_for_text(browser, "log", "Monitoring")
        wait_for_text(browser, "title", "NO SIGNAL")
        assert not browser.find_element("id", "alarm").is_displayed()
        browser.execute_script("for (const n of [0, 0, 1]) document.querySelectorAll('[data-note]')[n].click()")
        browser.find_element("id", "text").send_keys(MARKUP + "\n")
        wait_for_text(browser, "log", MARKUP)
        wait_for_text(browser, "log", "Balloon down")
        browser.find_element("xpath", "//li[span='Balloon down']/button").click()
        wait_for(browser, "!document.getElementById('log').innerText.includes('Balloon down')")
        wait_until(lambda: "samples have stopped" in err.getvalue())
        send(110, 200)
        wait_for_text(browser, "alarm", "ISCHEMIA ALARM")
        wait_for_text(browser, "log", "Gap: no samples came")
        assert "ISCHEMIA ALARM" in browser.title and MARKUP in shown(browser, "leads")
        wait_until(lambda: n_pixels(browser, "traces", [223, 232, 243]) > 2000)
        wait_until(lambda: n_pixels(browser, "traces", [86, 180, 233]) > 200)  # the marks of the QRS
        assert n_pixels(browser, "trends", [255, 92, 82]) > 2000
        wait_until(lambda: n_pixels(browser, "trends", [62, 207, 142]) > 2000)  # the band of the threshold
        send(200, 330)
        wait_for_text(browser, "alarm", "There was an alarm")
        assert "back at the baseline" in shown(browser, "alarm")
        wait_for_text(browser, "log", "ST is leaving its baseline")
        browser.find_element("id", "acknowledge").click()
        assert not browser.find_element("id", "alarm").is_displayed()
        times = [time.get_attribute("textContent") for time in browser.find_elements("css selector", "#log time")]
        assert times == sorted(times, reverse=True)
        assert not browser.find_elements("css selector", "img, #log b")
        assert all(request.startswith(url) for request in requests_of(browser))
        assert [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []

    err, named = io.StringIO(), ["--channels", f"{MARKUP},V5"]
    with contextlib.redirect_stderr(err), loopback(experiment) as source:
        assert main(["stream", source, *FRAMES, *named, "--view", "--out", str(tmp_path)]) == 0
    wait_for_text(browser, "title", "Session ended")
    assert str(tmp_path / "report.html") in shown(browser, "whereabouts")
    assert "Balloon down" not in (tmp_path / "notes.csv").read_text(encoding="utf-8")
    assert summary_in(tmp_path)["notes"] == [{"time_s": 110, "text": text} for text in ("Balloon up", MARKUP)]


def test_the_page_says_when_it_has_lost_the_program(browser, monkeypatch):
    monkeypatch.setattr(view, "LAST_LOOK_S", 0)
    with view.serving(Board("test", new_session())) as url:
        browser.get(url)
        wait_for_text(browser, "title", "Waiting")
    wait_for_text(browser, "title", "VIEW DISCONNECTED")
    browser.find_element("css selector", "[data-note]").click()
    wait_for_text(browser, "note-error", "Not noted")
    browser.get("about:blank")
    browser.get_log("browser")


@contextlib.contextmanager
def viewed(browser, shown_board):
    with view.serving(shown_board) as url:
        browser.get(url.rstrip("/"))
        wait_for(browser, "document.querySelector('.lead') && !document.querySelector('[data-note]').disabled")
        try:
            yield
        finally:  # a page that is left open would go on complaining in the next test
            browser.execute_script("localStorage.clear()")
            browser.get("about:blank")
    browser.get_log("browser")


@pytest.fixture(scope="module")
def alarmed():
    """A board of 12 leads, the last of which has an open alarm."""
    frames = np.column_stack([*[np.resize(counts()[: 60 * FS, 1], 180 * FS)] * 11, counts()[: 180 * FS, 0]])
    session = new_session(names=[f"E{n}" for n in range(1, 13)])
    shown_board = Board("test", session)
    played(session, [Arrival(1, frames.tobytes())], lambda p: of_kind(p.records, "end") or shown_board.take(p))
    assert [alarm["lead"] for alarm in shown_board.state()["alarms"]] == ["E12"]
    return shown_board


@pytest.mark.parametrize(("width", "height"), [(640, 720), (1366, 650)])
def test_a_small_window_shows_twelve_leads_under_an_alarm(browser, alarmed, monkeypatch, width, height):
    monkeypatch.setattr(view, "LAST_LOOK_S", 0)
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    try:
        with viewed(browser, alarmed):
            wait_for_text(browser, "alarm", "ISCHEMIA ALARM")
            main_box, caption, lead, traces, footer = (
                browser.find_element("css selector", name).rect
                for name in ("main", "#trend-caption", ".lead.alarmed", "#traces", "footer")
            )
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert caption["height"] > 20 and main_box["y"] <= caption["y"] < traces["y"] < lead["y"]
    assert height / 2 < traces["height"] < main_box["height"] and lead["height"] > 20
    assert footer["y"] + footer["height"] <= height and footer["x"] + footer["width"] <= width


def test_a_reload_keeps_the_acknowledgement_and_the_sound_or_says_that_it_is_off(browser, alarmed, monkeypatch):
    monkeypatch.setattr(view, "LAST_LOOK_S", 0)
    with viewed(browser, alarmed):
        assert shown(browser, "sound-label") == "Sound is off"
        for name in ("sound", "acknowledge"):
            browser.find_element("id", name).click()
        wait_until(lambda: alarmed.state()["n_acknowledged"])
        silent = (
            "AudioContext = class { state = 'suspended'; async resume() { if (window.event) this.state = 'running' } }"
        )
        script = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": silent})
        browser.refresh()
        browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", script)
        wait_for_text(browser, "alarm", "ISCHEMIA ALARM")
        assert not browser.find_element("id", "acknowledge").is_displayed()
        assert browser.find_element("id", "sound").is_selected() and "Sound is off" in shown(browser, "silenced")
        browser.find_element("id", "title").click()
        wait_for(browser, "document.getElementById('silenced').hidden")


def test_a_note_that_is_held_up_is_stored_once_at_the_time_of_its_click():
    def note():
        session.note_once("Balloon up", at_s=12.5)

    session = new_session()
    backlog = Arrival(25, counts()[10 * FS : 25 * FS].tobytes())
    arrivals = [*live(counts(), 0, 10), backlog, note, *live(counts(), 25, 28), note, *live(counts(), 28, 30)]
    assert played(session, arrivals)[-1]["notes"] == [{"time_s": 12.5, "text": "Balloon up"}]


def test_only_the_page_itself_is_answered():
    def status(method, path, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection(address.hostname, address.port)) as connection:
            connection.request(method, path, body, {"Content-Type": "application/json", **headers})
            answer = connection.getresponse()
        assert not answer.getheader("Access-Control-Allow-Origin")
        return answer.status

    session, note = new_session(), json.dumps({"text": " up\n\x1b[2J "})
    with view.serving(Board("test", session)) as url:
        address = urlsplit(url)
        page = address.path
        assert (address.hostname, status("GET", page), status("POST", f"{page}note", note)) == ("127.0.0.1", 200, 200)
        assert (status("GET", page.rstrip("/")), status("GET", "/guess")) == (302, 403)
        assert status("GET", page, Host="localhost:9000", Origin="http://localhost:9000") == 200, "through a tunnel"
        for method, name in (("GET", "description"), *(("POST", each) for each in view._ACTIONS)):
            assert status(method, page + name, note, Host="localhost.other.example") == 403
            assert status(method, page + name, note, Origin=f"http://127.0.0.1:{address.port + 1}") == 403
            assert status(method, f"/{name}", note) == status(method, f"/guess/{name}", note) == 403
            assert status(method, page + name, note, Host=f"other.example:{address.port}") == 403
            assert status(method, page + name, note, Origin="http://other.example") == 403
        assert status("POST", f"{page}note", note, **{"Content-Type": "text/plain"}) == 415
        for bad in (
            "",
            "[]",
            '{"text": 1}',
            '{"text": " "}',
            json.dumps({"text": "x" * 201}),
            '{"text": "a", "at_s": NaN}',
        ):
            assert status("POST", f"{page}note", bad) == 400
        assert (status("GET", f"{page}../view.py"), status("GET", f"{page}state?trend=x")) == (404, 400)
    assert [note["text"] for note in played(session, [])[-1]["notes"]] == ["up \\x1b[2J"]


def test_a_browser_that_stops_reading_holds_nothing_up(monkeypatch):
    monkeypatch.setattr(view, "PACE_S", 0.001)
    session = new_session()
    shown_board = Board("test", session)
    with view.serving(shown_board) as url, socket.socket() as stuck:
        stuck.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        address = urlsplit(url)
        stuck.connect((address.hostname, address.port))
        stuck.sendall(f"GET {address.path}state HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode() * 500)
        assert played(session, live(counts(), 0, 330, part_s=2), shown_board.take)[-1]["time_s"] == 330


def test_memory_does_not_grow_with_time():
    def measure():
        gc.collect()
        used.append(tracemalloc.get_traced_memory()[0])

    session, used = new_session(), []
    shown_board, minute = Board("test", session), counts()[: 60 * FS].tobytes()
    arrivals = [Arrival(n / 10, minute) for n in range(12)]
    tracemalloc.start()
    try:
        played(session, [*arrivals[:4], measure, *arrivals[4:], measure], shown_board.take, lambda p: p.records.clear())
    finally:
        tracemalloc.stop()
    assert used[1] - used[0] < 20_000, "8 minutes are 480,000 bytes of samples"


def test_a_ring_gives_what_is_new_as_far_as_it_still_has_it():
    ring = Ring(4, 1, "u1")
    for rows in (range(3), range(3, 9)):
        ring.add(np.array(rows)[:, None])
    assert ring.since(7) == {"first": 7, "data": "Bwg="}
    assert ring.since(0) == {"first": 5, "data": "BQYHCA=="}
    assert ring.since(99) == {"first": 9, "data": ""}


def test_the_board_never_shows_could_not_look_as_monitoring():
    def look():
        lines.append(status_text(shown_board.state(), shown_board.description()["leads"]).strip())

    frames, session, lines = counts().copy(), new_session(), []
    frames[70 * FS : 85 * FS] = 0
    shown_board = Board("test", session)
    arrivals = [look, *live(frames, 0, 15), look, *live(frames, 15, 70), look, *live(frames, 70, 85), look]
    arrivals += [*live(frames, 85, 190), look, *silence(190, 190 + board.QUIET_S + 0.5), look]
    arrivals += [*silence(192, 200), *live(frames, 200, 200.5), look]
    played(session, arrivals, shown_board.take)
    patterns = [
        r"0:00  Waiting for samples",
        r"0:15  Learning the baseline: 0:2[56] left \| 70 bpm",
        r"1:10  Monitoring \| 70 bpm \| ST [-+]\d uV in V.",
        r"1:25  NOT MONITORING: (no beats|lead off).*",
        r"3:10  ISCHEMIA ALARM since 2:\d\d in V. \| 70 bpm \| ST \+3\d\d uV in V2",
        r"3:11  ISCHEMIA ALARM since 2:\d\d in V. \| NO SIGNAL for 2 s",
        r"3:20  ISCHEMIA ALARM since 2:\d\d in V. \| NOT MONITORING: lead off",
    ]
    assert [line for pattern, line in zip(patterns, lines, strict=True) if not re.fullmatch(pattern, line)] == []


def test_a_lead_that_is_lost_while_another_goes_on_is_told(tmp_path, capsys):
    def look():
        lines.append(status_text(shown_board.state(), shown_board.description()["leads"]))

    frames, session, lines = counts()[: 115 * FS].copy(), new_session(), []
    frames[60 * FS : 90 * FS, 1] = 0
    shown_board = Board("test", session)
    arrivals = [*live(frames, 0, 88, part_s=1), look, *live(frames, 88, 115, part_s=1), look]
    records = played(session, arrivals, shown_board.take)
    (lost,), (back,) = of_kind(records, "lead_lost"), of_kind(records, "lead_back")
    assert (lost["lead"], back["lead"]) == ("V5", "V5") and 70 <= lost["time_s"] < 80 < 90 < back["time_s"] < 110
    assert "LEAD LOST: V5" in lines[0] and "Monitoring" in lines[1]
    assert [entry["text"][:15] for entry in shown_board.state()["entries"][-2:]] == [
        "Lead V5 is lost",
        "Lead V5 is back",
    ]
    frames.tofile(tmp_path / "raw.bin")
    assert main(["stream", str(tmp_path / "raw.bin"), *FRAMES]) == 0
    out, err = capsys.readouterr()
    assert '"lead_lost"' in out and "lead V5 is lost" in err


@pytest.mark.parametrize("economy", [False, True])
def test_a_shift_is_an_event_and_is_logged_with_its_cause(economy):
    session = new_session(economy=economy)
    shown_board = Board("test", session)
    records = played(session, live(shifted_counts(), 0, 170, part_s=2), shown_board.take)
    shift = of_kind(records, "shift")[0]
    assert shift["cause"] == "gain" and 150 < shift["time_s"] < 165 and not of_kind(records, "alarm")
    assert "taken for a change of gain" in json.dumps(shown_board.state(), allow_nan=False)


def test_a_terminal_gets_a_status_line_and_no_json(tmp_path):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    counts().tofile(tmp_path / "raw.bin")
    with contextlib.redirect_stdout(terminal := Terminal()):
        assert main(["stream", str(tmp_path / "raw.bin"), *FRAMES, "--channels", "V2\x1b[2J,V5\x1b[2J"]) == 0
    text = terminal.getvalue()
    assert "{" not in text and "\x1b" not in text and re.search(r"\r +\d:\d\d  [^\n]*\r", text)
    kept = [line.rpartition("\r")[2] for line in text.split("\n")]
    assert sum(line.startswith("\a") and "ISCHEMIA ALARM" in line for line in kept) == 1
    assert kept[-2].startswith("Session ended") and kept[-2].endswith("1 alarm.")
