"""The main path in Debian's Firefox. Playwright drives only its own build, so this speaks Marionette."""

import json
import shutil
import socket
import subprocess
import time

import pytest

import bayesinfra as bi
from tests.page.requests import STORM

FIREFOX = shutil.which("firefox-esr")
pytestmark = pytest.mark.skipif(not FIREFOX, reason="Firefox ESR is not installed")
PATIENCE = 120


def eventually(attempt):
    for _ in range(5 * PATIENCE):
        if found := attempt():
            return found
        time.sleep(0.2)
    pytest.fail("Firefox did not get there.")


class Firefox:
    def __init__(self, stream):
        self.stream = stream
        self.read()
        self.ask("NewSession")

    def read(self):
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def ask(self, command, **parameters):
        """None if it is refused."""
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self.stream.write(b"%d:%b" % (len(message), message))
        self.stream.flush()
        return self.read()[3]

    def on(self, selector, command, **parameters):
        """Tried again while the element is not there, or its screen is still loading."""

        def attempt():
            is_loaded = self.ask("ExecuteScript", script="return document.readyState", args=[]) == {"value": "complete"}
            found = is_loaded and self.ask("FindElement", using="css selector", value=selector)
            return found and self.ask(command, id=next(iter(found["value"].values())), **parameters)

        return eventually(attempt)["value"]


@pytest.fixture
def firefox(tmp_path):
    (profile := tmp_path / "profile").mkdir()
    offline = {"marionette.port": 0, "network.dns.disabled": True, "network.captive-portal-service.enabled": False}
    (profile / "user.js").write_text("".join(f'user_pref("{k}", {json.dumps(v)});\n' for k, v in offline.items()))
    command = [FIREFOX, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            told = profile / "MarionetteActivePort"
            port = int(eventually(lambda: told.exists() and told.read_text()))
            with socket.create_connection(("127.0.0.1", port), PATIENCE) as own, own.makefile("rwb") as stream:
                yield Firefox(stream)
        finally:
            process.terminate()


def test_from_a_file_to_a_fit_an_update_and_a_report(served, firefox, tmp_path):
    (sheet := tmp_path / "gales.csv").write_text(STORM.format("first").replace("slid", "moved away"))
    firefox.ask("Navigate", url=f"{served.address}model/friction")
    firefox.on("#fit-file", "ElementSendKeys", text=str(sheet))
    firefox.on("[name='role.moved away'] [value=slid]", "ElementClick")
    assert firefox.on("h3.pass", "GetElementText") == "1 row understood"
    firefox.on("#choices button.main", "ElementClick")
    firefox.on("#update-cells", "ElementSendKeys", text=STORM.format("second").replace("40,11", "60,15"))
    firefox.on("#update-cells + button", "ElementClick")
    assert firefox.on("#pending", "GetElementText") == "1 row will be added."
    firefox.on("#choices button.main", "ElementClick")
    firefox.on("a.main", "ElementClick")
    assert firefox.on(".links + h1 ~ .answer", "GetElementText").startswith("The mean")
    assert bi.load(served.folder / "gales.nc").count == 2
