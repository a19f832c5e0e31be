"""Pages as pictures, by Playwright and Chromium."""

import sys
from pathlib import Path

from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from browser import Tab, chromium


def screenshot(html: Path, png: Path, width: int, height: int, view: str = "", part: str | None = None) -> None:
    """A page's top, or the `part` that a selector names, as a PNG of 256 colours. `view` is the URL's fragment."""
    with chromium() as browser:
        tab = Tab(browser, html, view, width, height)
        tab.page.wait_for_selector(".js-plotly-plot .main-svg")
        tab.page.wait_for_function("() => !document.querySelector('[aria-busy=true]')")
        tab.page.wait_for_timeout(500)  # plotly fits its margins after drawing
        (tab.page.locator(part) if part else tab.page).screenshot(path=png)
        if tab.faults:
            raise SystemExit(f"{png.name}: {tab.faults}")
    with Image.open(png) as picture:
        few = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    few.save(png, optimize=True)
    print(f"{png.name}: {png.stat().st_size / 1000:.0f} kB")
