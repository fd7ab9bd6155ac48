"""Writes docs/images/evc.png from a running `oti evc`. Needs chromium.

Run it from the clone: PYTHONPATH=tests .venv/bin/python tests/docs/picture_of_evc.py
"""

import html
import os
import select
import shutil
import subprocess
import tempfile
import termios
from pathlib import Path

import pyte
from playwright.sync_api import sync_playwright

from support.live import OTI, Oti, wait_until

PICTURE = Path(__file__).resolve().parents[2] / "docs/images/evc.png"
ROWS, COLUMNS = 24, 88


def capture(folder: str) -> pyte.Screen:
    screen = pyte.Screen(COLUMNS, ROWS)
    stream = pyte.ByteStream(screen)
    terminal, far = os.openpty()
    termios.tcsetwinsize(far, (ROWS, COLUMNS))

    def shows(text: str) -> bool:
        while select.select([terminal], [], [], 0.02)[0]:
            stream.feed(os.read(terminal, 65536))
        return text in "\n".join(screen.display).lower()

    train = Oti("emulate", "--links", "ports", cwd=folder)
    train.expect("ready")
    evc = subprocess.Popen(
        [*OTI, "evc", "--port", "ports/A.1.evc"],
        stdin=far,
        stdout=far,
        cwd=folder,
        env={"TERM": "xterm-256color", "LANG": "C.UTF-8", "PYTHONPATH": os.environ["PYTHONPATH"]},
    )
    try:
        wait_until(lambda: shows("unknown"))
        os.write(terminal, b"d")
        wait_until(lambda: shows("confirmed by"))
    finally:
        evc.kill()
        evc.wait()
        train.close()
    return screen


def span(cell: pyte.screens.Char) -> str:
    def colour(name: str, default: str) -> str:
        return default if name == "default" else name if name.isalpha() else f"#{name}"

    ink, paper = colour(cell.fg, "#ddd"), colour(cell.bg, "#111")
    if cell.reverse:
        ink, paper = paper, ink
    style = (
        f"display:inline-block;width:9px;color:{ink};background:{paper};font-weight:{400 + 300 * cell.bold}"
    )
    return f'<span style="{style}">{html.escape(cell.data)}</span>'


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        screen = capture(folder)
    rows = ["".join(span(screen.buffer[y][x]) for x in range(COLUMNS)) for y in range(ROWS)]
    style = "display:inline-block;margin:0;padding:12px;background:#111;font:15px/18px monospace"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_content(f'<pre style="{style}">' + "\n".join(rows) + "</pre>")
        page.locator("pre").screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
