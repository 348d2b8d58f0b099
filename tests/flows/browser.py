"""A real browser that can reach nothing but loopback."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def browser_page():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        choices = [
            *map(shutil.which, ("chromium", "chromium-browser", "google-chrome")),
            playwright.chromium.executable_path,
        ]
        program = next((path for path in choices if path and Path(path).exists()), None)
        if program is None:
            pytest.skip("no Chromium is installed; `make browser` installs one")
        no_other_host = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        yield playwright.chromium.launch(executable_path=program, args=[no_other_host, "--no-proxy-server"]).new_page()
