"""The works that the book cites, for the places where Sphinx does not format them."""

import re
from functools import cache

from pybtex.database import parse_file

from bookkit.files import BOOK
from bookkit.output import joined_by_and


@cache
def _bibliography() -> dict[str, dict[str, str]]:
    works = {}
    files = [parse_file(path, encoding="utf-8") for path in BOOK.glob("*.bib")]
    for key, entry in (item for file in files for item in file.entries.items()):
        names = [" ".join(p.prelast_names + p.last_names) for p in entry.persons["author"]]
        fields = dict(entry.fields, authors=joined_by_and(names))
        works[key] = {name: re.sub("[{}]", "", text) for name, text in fields.items()}
    return works


def authors_and_year(key: str) -> tuple[str, str]:
    """What a citation in the text gives of a work."""
    work = _bibliography()[key]
    return work["authors"], work.get("year", "undated")


def title_of(key: str) -> str:
    """A work's title."""
    return _bibliography()[key]["title"]


def reference(key: str) -> str:
    """A work's entry in a list of references, in Markdown."""
    work = _bibliography()[key]
    fields = "journal", "booktitle", "publisher", "howpublished"
    source = [work[name] for name in fields if name in work]
    return (
        ". ".join(["{} ({})".format(*authors_and_year(key)), f"*{work['title']}*", *source]) + "."
    )
