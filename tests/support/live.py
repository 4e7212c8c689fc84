"""Real servers on loopback and a real Chromium, for the browser tests and the benchmarks."""

import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE_SECONDS = 90
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def running(arguments, port, **options):
    """Start this Python with ``arguments``, and give the address once it listens."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], **options)
    try:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            try:
                socket.create_connection(("127.0.0.1", port)).close()
                break
            except OSError:
                assert process.poll() is None, "The server ended before it listened."
                assert time.monotonic() < deadline, "The server does not listen."
                time.sleep(0.1)
        yield f"http://127.0.0.1:{port}/"
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def dashboard(*arguments, **options):
    port = free_port()
    command = ["-m", "robustnb", "dashboard", *arguments, "--port", port, "--no-browser"]
    return running(command, port, **options)


def served_cell(code):
    port = free_port()
    script = (
        f"from robustnb.cli.server import serve; serve({code!a}, port={port}, open_browser=False)"
    )
    return running(["-c", script], port, stdout=subprocess.DEVNULL)


def kernels(url):
    """The kernel processes of the server that this process has started at ``url``."""
    port, found = url.rstrip("/").rpartition(":")[2], []
    for server in psutil.Process().children():
        with suppress(psutil.Error):
            if port in " ".join(server.cmdline()):
                found += [each for each in server.children() if each.status() != "zombie"]
    return found


@contextmanager
def chromium():
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_FLAGS)
        yield browser
        browser.close()


def visit(browser, url, *, width=1400, height=1100, wait_until="load"):
    """Open a page. ``page.faults`` gathers errors, dialogs and requests to other hosts."""
    # A context that closed with its page would drop the request that ends the page's kernel.
    page = browser.new_context(viewport={"width": width, "height": height}).new_page()
    page.set_default_timeout(1000 * PATIENCE_SECONDS)
    faults = page.faults = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.route(
        lambda address: address.startswith("http") and not address.startswith("http://127.0.0.1:"),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    page.goto(url, wait_until=wait_until)
    return page


def point(locator, x, y):
    """The place on the screen at these fractions of an element's width and height."""
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    page.mouse.up()
