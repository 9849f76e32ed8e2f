"""Print the single-page build as `_build/book.pdf`, with page numbers and bookmarks."""

import re
import shutil
import sys
from pathlib import Path

from playwright.sync_api import Browser, Page

import crm
from bookkit.browser import find_chromium, load, opened
from bookkit.files import BOOK

_MOST_PRINTS = 4  # Chromium may break a page differently from one print to the next
_SCALE = 0.8
_MARGIN_MM = 16
_COLUMN_PX = round((210 - 2 * _MARGIN_MM) / 25.4 * 96 / _SCALE)  # A4 is 210 mm wide
_FOOTER = (
    f'<div style="display: flex; justify-content: space-between; width: 100%; margin: 0 '
    f'{_MARGIN_MM}mm; font: 8pt sans-serif"><span>Collective Risk Models with Dependence, version '
    f'{crm.__version__}</span><span class="pageNumber"></span></div>'
)
_NUMBER_THE_CONTENTS = "(links, pages) => links.forEach((a, i) => a.dataset.page = pages[i])"


def pages_of(pdf: bytes, anchors: list[str]) -> list[int]:
    """The page on which each anchor lies. Chromium writes these in plain text, pages in order."""
    pages = re.findall(rb"(\d+) 0 obj\n<</Type /Page\n", pdf)
    objects = dict(re.findall(rb"/(\w+) \[(\d+) 0 R /XYZ", pdf))
    return [pages.index(objects[anchor.encode()]) + 1 for anchor in anchors]


def _printed(page: Page, final: bool) -> bytes:
    margin = f"{_MARGIN_MM}mm"
    return page.pdf(
        format="A4",
        scale=_SCALE,
        margin={"top": margin, "bottom": margin, "left": margin, "right": margin},
        display_header_footer=True,
        header_template="<span></span>",
        footer_template=_FOOTER,
        outline=final,
        tagged=final,  # which the bookmarks need, and is slow
    )


def pdf_of(site: Path, browser: Browser, address: str) -> bytes:
    """Print a draft to learn where the chapters fall, and again until the contents say so."""
    # The builder writes the page's links as if it lay at the root.
    shutil.copy(site / "book" / "index.html", site / "whole.html")
    with browser.new_page() as page:
        page.set_viewport_size({"width": _COLUMN_PX, "height": 900})
        page.emulate_media(media="print", color_scheme="light")
        load(page, f"{address}/whole.html")
        anchors = page.evaluate(Path(__file__).with_suffix(".js").read_text(encoding="utf-8"))
        pages = pages_of(_printed(page, final=False), anchors)
        for _ in range(_MOST_PRINTS):
            page.eval_on_selector_all("#jb-print-toc a[href]", _NUMBER_THE_CONTENTS, pages)
            pdf = _printed(page, final=True)
            listed, pages = pages, pages_of(pdf, anchors)
            if listed == pages:
                return pdf
    raise RuntimeError(f"the chapters' pages had not settled after {_MOST_PRINTS} prints")


def main() -> None:
    """Print with Chromium, which sets the maths as the site does."""
    if not find_chromium():
        sys.exit("make pdf needs Chromium or Chrome: install one, or set CRM_CHROMIUM to its path")
    site = BOOK.parent / "_build" / "singlehtml"
    with opened(site) as (browser, address):
        (site.parent / "book.pdf").write_bytes(pdf_of(site, browser, address))
    print("Wrote _build/book.pdf")


if __name__ == "__main__":
    main()
