"""Plays a simulated session with a gap and two notes, and photographs its view and its report. Needs Chromium."""

import io
import shutil
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from PIL import Image
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

from ischemon.analysis.excerpt import Request
from ischemon.live import session as sessions
from ischemon.live.board import Board
from ischemon.live.folder import ResultFolder
from ischemon.live.layout import Layout
from ischemon.live.receiver import Arrival
from ischemon.live.view import serving
from ischemon.readers import ReadOptions
from ischemon.settings import Settings
from ischemon.simulator import Scenario, simulate

HERE = Path(__file__).resolve().parent
FS, GAP_S, OCCLUSION_S, PHOTO_S = 1000, range(110, 130), (160, 280), 231


class Link:
    """Gives the samples a second at a time, on a wall clock of its own, so that nobody has to wait."""

    reason, link_error, now_s = "interrupted", None, 0.0

    def __init__(self, counts, each_second):
        self._counts, self._each_second = counts, each_second

    def __iter__(self):
        for second, frames in enumerate(np.split(self._counts, len(self._counts) // FS)):
            self.now_s = second + 1.0
            yield Arrival(self.now_s, b"" if second in GAP_S else frames.tobytes())
            self._each_second(second + 1)


def photograph(browser, name, bottom_px=None):
    picture = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")
    picture = picture.crop((0, 0, picture.width, bottom_px or picture.height))
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(HERE / name, optimize=True)


def main(browser, folder):
    simulation = simulate(Scenario(channels="intracardiac", duration_s=400, occlusions_s=(OCCLUSION_S,)))
    layout = Layout([ReadOptions(fs=FS, unit="1uV", channels=simulation.leads, dtype="int16")])
    chain = layout.chain("simulated", Settings(baseline_s=60, glrt_always=True), Request(triangle=True))
    session = sessions.Session(layout, chain)
    board = Board("A model heart", session, simulated=True)

    def each_second(time_s):
        if time_s in OCCLUSION_S:
            session.note("Balloon up" if time_s == OCCLUSION_S[0] else "Balloon down")
        if time_s == PHOTO_S:
            with serving(board) as url:
                browser.get(url)
                WebDriverWait(browser, 60).until(lambda _: browser.find_element("id", "acknowledge").is_displayed())
                browser.find_element("id", "acknowledge").click()
                time.sleep(3)  # for the traces to glide into place
                photograph(browser, "live_view.png")

    link = Link(np.rint(1000 * simulation.signals_mv).astype("<i2"), each_second)
    with (
        mock.patch.object(sessions, "wall_s", lambda: link.now_s),
        ResultFolder(folder, session, print, [OCCLUSION_S]) as results,
    ):
        for progress in session.run(link):
            board.take(progress)
            results.take(progress)
        results.finish(progress.records[-1])
    browser.set_window_size(1200, 1400)
    browser.get((folder / "report.html").as_uri())
    WebDriverWait(browser, 120).until(lambda _: browser.find_elements("css selector", ".plot svg"))
    photograph(browser, "report_session.png", browser.find_element("id", "section-1").rect["y"] - 20)


if __name__ == "__main__":
    options = webdriver.ChromeOptions()
    for flag in ("headless", "no-sandbox", "hide-scrollbars", "disable-lcd-text", "window-size=1280,900"):
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as chromium, tempfile.TemporaryDirectory() as temporary:
        main(chromium, Path(temporary, "pig07"))
