"""``mimicry app``: what it draws, its refusals, and the page in headless Chromium."""

import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest

import mimicry_abm
from mimicry_abm import InputError, Study
from mimicry_abm.experiments.app import live, server
from mimicry_abm.experiments.app.charts import charts


def drawn(model):
    options = json.loads(json.dumps(charts(model.parameters, model.frame), allow_nan=False))
    return {
        chart["title"]["text"]: {series["name"]: series["data"] for series in chart["series"]}
        for chart in options
    }


def test_the_charts_show_the_model_and_the_ode():
    study = Study("sun-ke-ring", size=5, recognition="abundance", start="initial")
    model = live.LiveModel(lambda: study.set({"predator.initial": 30}), 1)
    model.step()
    shown, rows = drawn(model), model.datacollector.get_model_vars_dataframe()
    ode = model.parameters.solve(np.array([0, 7.0]))[1]
    for i, name in enumerate(model.parameters.species):
        np.testing.assert_allclose(shown[name]["ABM"], rows[["time", f"density_{name}"]])
        assert shown[name]["ODE"][35] == pytest.approx([7, ode[i]], rel=1e-3)
    assert sum(count for _, count in shown["Spread of k_real"]["batesian"]) == len(model.agents)
    shares = rows[["time", "image_batesian"]]
    np.testing.assert_allclose(shown["Search images"]["batesian"], shares, rtol=1e-4)


def test_the_window_moves_on_and_outlives_the_predators():
    study = Study(size=0.2, start="initial", predator={"mortality": 50})
    model = live.LiveModel(lambda: study, 1)
    while model.now <= live.WINDOW:
        model.step()
    shown = drawn(model)
    assert shown["model"]["ABM"][0][0] == shown["model"]["ODE"][0][0] == 25
    assert shown["model"]["ABM"][-1][0] == 50.5 and shown["model"]["ODE"][-1][0] == 75
    assert shown["Search images"]["mimic"] == []


@pytest.mark.parametrize("rule", ["signal", "pavlovian"])
def test_rules_of_taste_show_attacks_and_events_are_marked(rule):
    cull = {"at": [0.5, 20, 60], "survive": {"model": 0}}
    study = Study(size=5, predator={"rule": rule}, event={"cull": cull})
    model = live.LiveModel(lambda: study, 1)
    model.step()
    shown = drawn(model)
    assert sum(count for _, count in shown["Attacks"]["model"]) == len(model.agents) > 0
    assert shown["model"]["ABM"][-1] == [0.5, 0]
    marks = charts(model.parameters, model.frame)[1]["series"][1]["markLine"]["data"]
    assert marks == [{"xAxis": 0.5}, {"xAxis": 20}]


@pytest.mark.parametrize("rule", ["densities", "pavlovian"])
def test_an_evolving_k_is_drawn_beside_the_odes(rule):
    study = Study(size=5, predator={"rule": rule}, prey={"mimic": {"mutation": 0.5, "classes": 5}})
    model = live.LiveModel(lambda: study, 1)
    model.step()
    shown, rows = drawn(model)["k of mimic"], model.datacollector.get_model_vars_dataframe()
    np.testing.assert_allclose(shown["ABM"], rows[["time", "k_mimic"]], rtol=1e-4)
    ode = model.parameters.solve(np.array([0, 7.0]))[1, model.parameters.columns.index("k_mimic")]
    assert shown["ODE"][35] == pytest.approx([7, ode], rel=1e-3) and ode > 0.6


def test_a_missing_extra_is_explained(monkeypatch):
    monkeypatch.setattr(server, "_EXTRA", ("not-a-distribution",))
    with pytest.raises(InputError, match=r'pip install "\.\[app\]"'):
        server.serve(Study(), 0, print)


def test_a_port_in_use_and_a_sweep_are_explained(monkeypatch):
    monkeypatch.setattr(server, "_EXTRA", ())
    with socket.create_server((server.HOST, 0)) as taken, pytest.raises(InputError, match="--port"):
        server.serve(Study(), taken.getsockname()[1], print)
    with pytest.raises(InputError, match="Remove the sweep"):
        server.serve(Study(sweep={"k": [0.3, 0.5]}), 0, print)


@pytest.fixture
def browser(tmp_path):
    try:
        server.check_extra()
        metadata.version("selenium")
    except (InputError, metadata.PackageNotFoundError):
        pytest.skip("needs the app extra and selenium")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and shutil.which("chromedriver")):
        pytest.skip("needs chromium and chromedriver on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in (
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-dev-shm-usage",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        "--window-size=1500,1000",
        f"--user-data-dir={tmp_path / 'profile'}",
    ):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    options.set_capability("goog:loggingPrefs", {"performance": "ALL"})
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as driver:
        yield driver


@pytest.fixture
def app(browser, tmp_path):
    """The command's process, and the address that it prints."""
    command = [sys.executable, "-m", "mimicry_abm", "app", "--port", "0", "--no-browser"]
    environment = {**os.environ, "PYTHONPATH": str(Path(mimicry_abm.__file__).parent.parent)}
    with (
        (tmp_path / "errors.txt").open("w") as errors,
        subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())
            assert address, (tmp_path / "errors.txt").read_text()
            yield process, address[0]
            browser.save_screenshot(tmp_path / "last.png")
        finally:
            process.kill()


#: The data of each line of the first chart, as the browser has drawn it.
FIRST_CHART = """
const done = arguments[0], script = `${solara.cdn}/echarts@5.4.0/dist/echarts.js`;
requirejs([script], echarts => done(
    echarts.getInstanceByDom(document.querySelector(".solara-echarts"))
        .getOption().series.map(series => series.data)));
"""


def test_the_page_plays_offline_and_saves_a_study(browser, app, tmp_path):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.ui import WebDriverWait

    def wait(condition):
        return WebDriverWait(browser, 120, 0.3).until(lambda _: condition())

    def find(xpath):
        return wait(lambda: browser.find_elements("xpath", xpath))[0]

    def lines():
        return dict(zip(("ODE", "ABM"), browser.execute_async_script(FIRST_CHART), strict=True))

    def press(label):
        find(f"//button[contains(., '{label}')]").click()

    def choose(label, choice):
        find(f"//label[text()='{label}']/..").click()
        option = find(f"//*[@role='option'][contains(., '{choice}')]")
        wait(option.is_displayed)
        browser.execute_script("arguments[0].click()", option)

    process, address = app
    browser.get(address)
    wait(lambda: len(browser.find_elements("css selector", ".solara-echarts canvas")) == 6)
    before = lines()
    assert len(before["ABM"]) == 1

    thumb = find("//span[text()='k = 0.5']/..//*[@role='slider']")
    ActionChains(browser).move_to_element_with_offset(thumb, 25, 0).click().perform()
    k = float(find("//span[starts-with(text(), 'k = ') and text() != 'k = 0.5']").text[4:])
    start = Study(k=k, recognition="abundance").points[0].parameters.starting_densities()[0]
    wait(lambda: lines()["ODE"] != before["ODE"])
    assert lines()["ODE"][0] == pytest.approx([0, start], rel=1e-4)

    press("▶")
    wait(lambda: len(lines()["ABM"]) > 20)
    press("❚❚")
    find("//button[contains(., '▶')]")
    played = lines()["ABM"]
    browser.save_screenshot(tmp_path / "app.png")

    press("Save study")
    wait((tmp_path / "study.toml").exists)
    saved = Study(tmp_path / "study.toml")
    assert saved.to_dict() == Study(k=k, size=30, recognition="abundance").to_dict()

    press("Reset")
    wait(lambda: len(lines()["ABM"]) == 1)
    press("▶")
    wait(lambda: len(lines()["ABM"]) > 3)
    assert lines()["ABM"][:4] == played[:4]  # the same k and seed

    choose("rule of learning", "pavlovian")
    find("//*[contains(@aria-label, 'What each predator has learned')]")
    choose("predator kind", "informed")
    find("//*[contains(@aria-label, 'Predators of this kind form none')]")

    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = [e["params"]["request"]["url"] for e in events if e["method"].endswith("WillBeSent")]
    assert {urlsplit(url).hostname for url in asked if url.startswith("http")} == {"127.0.0.1"}
    answers = [e["params"]["response"] for e in events if e["method"].endswith("responseReceived")]
    assert [answer["url"] for answer in answers if answer["status"] >= 400] == []

    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request("GET", "/", headers={"Host": "elsewhere.invalid"})
    assert connection.getresponse().status == 400
    connection.close()

    process.send_signal(signal.SIGINT)  # while it plays
    assert process.wait(60) == 0
    assert "Traceback" not in (tmp_path / "errors.txt").read_text()
