"""Follows the tutorial, and puts what its commands print and draw into it. Needs Chromium and selenium."""

import contextlib
import io
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from PIL import Image
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

HERE = Path(__file__).resolve().parent
PAGE = HERE.parent / "guides" / "tutorial.md"
WIDTH = 1100
EXAMPLE = re.compile(r"```(python|sh)\n(.*?)```\n(\n```text output\n.*?```\n)?", re.DOTALL)


def follow(example: re.Match[str]) -> str:
    """Run an example, and give it back with its present output."""
    kind, code, shown = example.groups()
    if kind == "python":
        exec(code, {})
        return example[0]
    done = subprocess.run(code, shell=True, check=True, capture_output=True, encoding="utf-8")
    return f"```{kind}\n{code}```\n" + (f"\n```text output\n{done.stdout}{done.stderr}```\n" if shown else "")


def save(picture: Image.Image, name: str) -> None:
    picture = picture.convert("RGB").resize((WIDTH, picture.height * WIDTH // picture.width), Image.Resampling.LANCZOS)
    picture.quantize(256).save(HERE / f"tutorial_{name}.png", optimize=True)


def photograph(report: Path) -> None:
    options = webdriver.ChromeOptions()
    for flag in ("headless", "no-sandbox", "hide-scrollbars", f"window-size={WIDTH},3600"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as browser:
        browser.get(report.resolve().as_uri())
        WebDriverWait(browser, 120).until(
            lambda _: browser.find_elements("css selector", "[data-drawn=yes] [data-shown]")
        )
        page = Image.open(io.BytesIO(browser.get_screenshot_as_png()))
        table, alarm = (browser.find_element("css selector", part).rect for part in ("table", ".beats"))
    save(page.crop((0, 0, page.width, table["y"] + table["height"] + 18)), "report")
    save(page.crop((0, alarm["y"], page.width, alarm["y"] + alarm["height"])), "alarm")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        PAGE.write_text(EXAMPLE.sub(follow, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
        save(Image.open("beats.png"), "beats")
        photograph(Path("results/pig07/report.html"))
