"""Looks inside the pages that ischemon writes: as text, as figures, and in headless Chromium."""

import base64
import html
import json
import re
import shutil
import subprocess
import zlib

import numpy as np
import pytest


def text_of(path):
    page = re.sub(r"<(script|style)\b.*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def figures_of(path):
    """The plotly figures, with their packed numbers as arrays."""

    def unpacked(node):
        return np.frombuffer(base64.b64decode(node["bdata"]), node["dtype"]) if "bdata" in node else node

    block = re.search(r'id="figures">(.*?)</script>', path.read_text(encoding="utf-8"), re.DOTALL)
    return json.loads(block[1], object_hook=unpacked)


def review_of(path):
    """The median beats in mV and their values by name, each by span and lead. The last span is the baseline."""
    review = json.loads(re.search(r'id="beats">(.*?)</script>', path.read_text(encoding="utf-8"), re.DOTALL)[1])
    shape = (review["n_spans"] + 1, len(review["leads"]), -1)
    differences, values = (zlib.decompress(base64.b64decode(review[key])) for key in ("differences", "values"))
    mv = np.frombuffer(differences, "<i2").cumsum(dtype=np.int16).reshape(shape) * (review["step_uv"] / 1000)
    values = np.moveaxis(np.frombuffer(values, "<f4").reshape(shape), -1, 0)
    return review | {"mv": mv, **dict(zip(review["fields"], values, strict=True))}


def printed(browser):
    """The text of each sheet that Chromium prints on A4. What lies beyond a sheet's edge is not in it."""
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext: apt-get install poppler-utils")
    pdf = base64.b64decode(
        browser.execute_cdp_cmd("Page.printToPDF", {"paperWidth": 8.27, "paperHeight": 11.69})["data"]
    )
    done = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True, check=True)
    return [" ".join(sheet.split()) for sheet in done.stdout.decode().split("\f")[:-1]]


def start_chromium():
    """A selenium driver that logs the console and the network. Skips the test if Chromium is not installed."""
    program, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs Chromium and chromedriver: apt-get install chromium chromium-driver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in ("headless", "no-sandbox", "disable-gpu", "disable-dev-shm-usage", "window-size=1300,900"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def wait_for(browser, script):
    from selenium.webdriver.support.wait import WebDriverWait

    WebDriverWait(browser, 120, poll_frequency=0.05).until(lambda _: browser.execute_script(f"return {script}"))


def open_cleanly(browser, path):
    """Open a page and all its folds, and check that it draws everything with no complaint and no request."""
    browser.get_log("performance")
    browser.get(path.as_uri())
    browser.execute_script("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    wait_for(browser, "[...document.querySelectorAll('.plot')].every(plot => plot.querySelector('.main-svg'))")
    wait_for(browser, "document.body.dataset.drawn != 'no'")
    assert [entry["message"] for entry in browser.get_log("browser") if entry["level"] in ("SEVERE", "WARNING")] == []
    assert requests_of(browser) == {path.as_uri()}


def requests_of(browser):
    """The addresses asked for since the last call."""
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = {event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"}
    return {url for url in urls if not url.startswith(("data:", "blob:", "chrome:"))}
