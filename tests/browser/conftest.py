"""Chromium, and a JupyterLab server on the loopback address. `make test-browser` installs Selenium and runs these."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest

from mortcause.report.copies import start_folder

FLAGS = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
SETTINGS = {"@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False}}
STUDY = "data: {simulated: true, years: [1995, 2019], ages: [40, 84]}\nlife_tables: {ages: [60]}\n"
PATIENCE = 120  # seconds, for a busy machine


@pytest.fixture(scope="session")
def browser():
    from selenium import webdriver

    programs = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    assert all(programs), "Install Chromium and ChromeDriver. On Debian: apt install chromium chromium-driver"
    options = webdriver.ChromeOptions()
    options.binary_location = programs[0]
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS.split(), "disable-sync", "window-size=1300,900", *["no-sandbox"] * as_root]:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(programs[1])) as driver:
        driver.set_script_timeout(PATIENCE)
        yield driver


@pytest.fixture(scope="session")
def lab(browser, tmp_path_factory):
    """JupyterLab on a folder from `mortcause init`."""
    home = tmp_path_factory.mktemp("lab")
    start_folder(home / "study").write_text(STUDY, "utf-8")
    for name, values in SETTINGS.items():
        (home / "settings" / name).parent.mkdir(parents=True, exist_ok=True)
        (home / f"settings/{name}.jupyterlab-settings").write_text(json.dumps(values), "utf-8")
    folders = ["JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTERLAB_WORKSPACES_DIR", "MORTCAUSE_CACHE"]
    environment = os.environ | {name: str(home / name) for name in folders}
    environment |= {"JUPYTERLAB_SETTINGS_DIR": str(home / "settings"), "JUPYTER_PREFER_ENV_PATH": "1"}
    environment["JUPYTER_TOKEN"] = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    command += ["--LabApp.expose_app_in_browser=True", "--LabApp.extension_manager=readonly"]
    with subprocess.Popen(command, cwd=home / "study", env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            notice = home / f"JUPYTER_RUNTIME_DIR/jpserver-{server.pid}.json"
            until(lambda: notice.exists() and notice.stat().st_size)
            browser.get(f"{json.loads(notice.read_bytes())['url']}lab?token={environment['JUPYTER_TOKEN']}")
            until(lambda: browser.execute_script("return !!window.jupyterapp"))
            browser.execute_script("await jupyterapp.restored")
            yield Lab(browser, home / "study")
        finally:
            server.terminate()


def until(condition):
    end = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < end, "The page never reached the state that the test waits for."
        time.sleep(0.5)
    return result


class Lab:
    """What a student does in JupyterLab. Cells are named by their ids."""

    until = staticmethod(until)

    def __init__(self, browser, folder):
        self.browser, self.folder = browser, folder

    def script(self, source, *arguments):
        names = "const app = jupyterapp, panel = app.shell.currentWidget, book = panel?.content;"
        names += "const cell = id => book.widgets.find(each => each.model.id === id);"
        return self.browser.execute_script(names + source, *arguments)

    def open(self, name):
        self.script("await (await app.commands.execute('docmanager:open', {path: arguments[0]})).context.ready", name)
        until(lambda: self.place()[0] == name)

    def place(self):
        """The notebook in front, and its selected cell."""
        return tuple(self.script("return [panel?.context?.path, book?.activeCell?.model.id]"))

    def show(self, key):
        """Select a cell and scroll to it. Returns its element."""
        self.script("book.activeCellIndex = book.widgets.indexOf(cell(arguments[0]))", key)
        return self.script("await book.scrollToCell(book.activeCell, 'start'); return book.activeCell.node")

    def link(self, key, count):
        """One of a cell's links to notebooks, once JupyterLab has made it ready."""
        node = self.show(key)
        links = until(lambda: node.find_elements("css selector", 'a[href*="/files/"]')[count:])
        self.script("arguments[0].scrollIntoView({block: 'center'})", links[0])
        return links[0]

    def dialogs(self):
        return [dialog.text for dialog in self.browser.find_elements("css selector", ".jp-Dialog")]

    def selected_source(self):
        return self.script("return book.activeCell.model.sharedModel.source")

    def selected_is_in_view(self):
        return self.script(
            "const box = book.activeCell.node.getBoundingClientRect(); return box.bottom > 100 && box.top < innerHeight"
        )

    def edit(self, key, old, new):
        source = self.script("return cell(arguments[0]).model.sharedModel.source", key)
        assert old in source
        self.script("cell(arguments[0]).model.sharedModel.source = arguments[1]", key, source.replace(old, new))

    def run(self, *keys):
        """Run cells in turn, and return the text of the last one's output."""
        for key in keys:
            self.show(key)
            self.script("await panel.sessionContext.ready; await app.commands.execute('notebook:run-cell')")

        def shown():
            return self.script("return cell(arguments[0]).outputArea.node.textContent", keys[-1])

        outputs = self.script("return cell(arguments[0]).model.outputs.toJSON()", keys[-1])
        printed = ["".join(output.get("text", output.get("evalue", ""))).strip() for output in outputs]
        until(lambda: all(text in shown() for text in printed))  # JupyterLab draws printed text and errors later
        return shown()
