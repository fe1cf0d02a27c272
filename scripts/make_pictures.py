"""Makes the manual's pictures from the running demo: python scripts/make_pictures.py [FOLDER]

It needs the `dev` extra, and Chromium on the PATH.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

PICTURES = Path(__file__).parents[1] / "docs/pictures"
OFFLINE = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


@contextmanager
def running_demo() -> Iterator[str]:
    """Gives all that the demo has printed, once it waits for visitors."""
    command = [sys.executable, "-m", "gateway", "demo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        assert demo.stdout
        try:
            printed = ""
            while "Ctrl-C" not in printed:
                if not (line := demo.stdout.readline()):
                    sys.exit(f"The demo ended early:\n{printed}")
                printed += line
            yield printed
        finally:
            demo.terminate()


def take_pictures(page: Page, printed: str, folder: Path) -> None:
    def found(pattern: str) -> str:
        return str(re.findall(pattern, printed)[0])

    page.goto(found(r"(\S+) +the public page"))
    page.get_by_text("Updating live").wait_for()
    page.screenshot(path=folder / "site.png")

    page.goto(found(r"(\S+) +the console\n"))
    page.fill("[name=name]", found(r"console as (.+), with"))
    page.fill("[name=password]", found(r"the password (\S+)"))
    page.get_by_role("button", name="Log in").click()
    page.get_by_text("Review").first.wait_for()
    page.screenshot(path=folder / "console.png")

    page.goto(found(r"(file://\S+)"))
    page.screenshot(path=folder / "report.png")


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else PICTURES
    if not (chromium := shutil.which("chromium")):
        sys.exit("Chromium is not on the PATH. On Debian: apt install chromium")
    with running_demo() as printed, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        page = browser.new_page(
            viewport={"width": 1340, "height": 780}, locale="en-GB", timezone_id="UTC"
        )
        take_pictures(page, printed, folder)
    print(f"Wrote site.png, console.png and report.png in {folder}")


if __name__ == "__main__":
    main()
