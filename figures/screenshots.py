"""Pages as pictures, by Playwright and Chromium."""

import sys
from pathlib import Path

import pypdfium2
from PIL import Image

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "helpers"))
from browser import Tab, chromium
from served import LivePage, serving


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
    _reduce(png)


def live_screenshot(folder: Path, png: Path) -> None:
    """The live explorer on riverton-day, after a cordon has been drawn and its charge edited."""
    with serving(folder, "riverton-day") as server, chromium() as browser:
        tab = LivePage(browser, server, 1920, 1080)
        tab.draw([(0.39, 0.3), (0.61, 0.3), (0.63, 0.7), (0.39, 0.72)])
        tab.message("cordon 1")
        tab.press("Dismiss the message")
        tab.press("Pin to compare")
        tab.press("Change")
        tab.type("Price of drawn@peak", "1.5")
        tab.settle()
        tab.page.wait_for_timeout(1500)  # for the design's warnings
        tab.page.locator("#map-card").evaluate("card => card.scrollIntoView({block: 'end'})")
        tab.page.screenshot(path=png)
    _reduce(png)


def printed(html: Path, png: Path, pages: int) -> None:
    """The first pages as they print on A4, side by side."""
    with chromium() as browser:
        pdf = pypdfium2.PdfDocument(Tab(browser, html).page.pdf(format="A4"))
    sheets = [pdf[i].render(scale=1.5).to_pil() for i in range(pages)]
    width, height = sheets[0].width + 8, sheets[0].height
    picture = Image.new("RGB", (pages * width + 8, height + 16), "#b9c2cb")
    for i, sheet in enumerate(sheets):
        picture.paste(sheet, (8 + i * width, 8))
    picture.save(png)
    _reduce(png)


def _reduce(png: Path) -> None:
    with Image.open(png) as picture:
        few = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    few.save(png, optimize=True)
    print(f"{png.name}: {png.stat().st_size / 1000:.0f} kB")
