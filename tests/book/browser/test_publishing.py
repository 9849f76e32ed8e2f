"""With a public address, and as a PDF: both on a few pages of the book, to be quick."""

import re
from urllib.request import ProxyHandler, build_opener

import nbformat
import pytest

import crm
from bookkit import release
from bookkit.browser import load, opened
from bookkit.files import ADDRESS_VARIABLE, PDF_VARIABLE, REPOSITORY_VARIABLE
from bookkit.pdf import pdf_of

CHAPTERS = ["classical", "rerun", "cite"]
TOC = "format: jb-book\nroot: book/index\nchapters:\n" + "".join(
    f"- file: book/{name}\n" for name in CHAPTERS
)


@pytest.fixture(scope="module")
def host(build, tmp_path_factory):
    """An empty folder, a browser, and the address at which the folder's builds will be."""
    folder = tmp_path_factory.mktemp("published")
    with opened(folder / "_build") as (browser, server):
        yield folder, browser, server


@pytest.fixture(scope="module")
def published(build, host):
    """What `make site` does, with loopback for the public address. Gives that and the site."""
    folder, browser, server = host
    toc, pdf, address = folder / "_toc.yml", folder / "book.pdf", f"{server}/html"
    toc.write_text(TOC, encoding="utf-8")
    variables = {
        ADDRESS_VARIABLE: address,
        REPOSITORY_VARIABLE: f"{server}/owner/project",
        PDF_VARIABLE: str(pdf),
    }
    build(folder, "--toc", toc, "--builder", "singlehtml", "-qq", **variables)
    pdf.write_bytes(pdf_of(folder / "_build" / "singlehtml", browser, f"{server}/singlehtml"))
    return address, build(folder, "--toc", toc, "-qq", **variables)


@pytest.fixture
def page(host):
    with host[1].new_page(permissions=["clipboard-read"]) as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert not errors


def fetch(url):
    with build_opener(ProxyHandler({})).open(url) as response:
        return response.read()


def test_the_bibtex_and_a_citation_have_the_address_even_from_disk(published, page):
    address, site = published
    load(page, f"{site.as_uri()}/book/cite.html")
    bibtex = page.inner_text(".highlight-bibtex")
    assert f"url    = {{{address}/}}" in bibtex and f"Version {crm.__version__}" in bibtex
    assert f"{address}/book/fgm.html#fgm-table-2" in page.inner_text("blockquote")
    load(page, f"{site.as_uri()}/book/classical.html")
    page.click("#classical-total button.cite")
    citation = page.evaluate("navigator.clipboard.readText()")
    assert citation.endswith(f" {address}/book/classical.html#classical-total")


def test_a_notebook_repeats_the_line_that_installs_the_wheel(published, page):
    address, site = published
    load(page, f"{address}/book/rerun.html")
    line = page.inner_text("#installing-the-package pre").strip()
    assert line in nbformat.read(site / "_sources/book/classical.ipynb", 4).cells[0].source
    assert fetch(line.split()[2]) == (site / release.FOLDER / release.WHEEL).read_bytes()


def test_a_page_has_buttons_for_its_source_and_for_binder(published, page):
    load(page, f"{published[0]}/book/classical.html")
    links = page.eval_on_selector_all(".article-header-buttons a", "all => all.map(a => a.href)")
    for end in "/owner/project/blob/main/book/classical.ipynb?plain=1", "tree/book/classical.ipynb":
        assert any(link.endswith(end) for link in links), links


def test_the_site_carries_the_pdf_whose_bookmarks_lead_to_the_chapters(published, page):
    load(page, f"{published[0]}/book/cite.html")
    pdf = fetch(page.get_by_role("link", name=release.PDF).get_attribute("href"))
    pages = re.findall(rb"(\d+) 0 obj\n<</Type /Page\n", pdf)
    bookmarks = dict(re.findall(rb"/Title \((.*)\)\n/Dest \[(\d+) 0 R", pdf))
    starts = [
        pages.index(bookmarks[title]) for title in (b"Installing and rerunning", b"How to cite")
    ]
    assert 2 < starts[0] < starts[1] < len(pages)
