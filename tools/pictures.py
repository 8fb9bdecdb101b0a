"""The manual's pictures. `python -m tools.pictures` runs the example and makes them from its results.

The picture of the report needs Chromium or Chrome, and Playwright from the extra `test`.
"""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from workflow_lib.cli.main import main as poolwise

ROOT = Path(__file__).parents[1]
RESULTS, PICTURES = ROOT / "results", ROOT / "docs" / "pictures"
# Each picture's figure, and its width in pixels.
FIGURES = {
    "forest": ("bcg/forest.png", 1000),
    "bubble": ("bcg/bubble_latitude.png", 600),
    "funnel": ("bcg/funnel.png", 600),
    "dose_curve": ("simulated_doses/dose_curve_spline.png", 600),
}
SCREEN_WIDTH, SCREEN_HEIGHT = 900, 760
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# Enough for smooth text, and few enough to keep a picture to tens of kilobytes.
COLOURS = 48


def save(picture: Image.Image, name: str, width: int) -> None:
    size = width, round(picture.height * width / picture.width)
    smaller = picture.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    smaller.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(PICTURES / f"{name}.png", optimize=True)


def first_screen(page_file: Path) -> Image.Image:
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": SCREEN_WIDTH, "height": SCREEN_HEIGHT})
        page.goto(page_file.as_uri())
        return Image.open(io.BytesIO(page.screenshot()))


def main() -> int:
    if status := poolwise(["run", str(ROOT)]):
        return status
    PICTURES.mkdir(exist_ok=True)
    for name, (figure, width) in FIGURES.items():
        save(Image.open(RESULTS / "figures" / figure), name, width)
    save(first_screen(RESULTS / "report.html"), "report", SCREEN_WIDTH)
    return 0


if __name__ == "__main__":
    sys.exit(main())
