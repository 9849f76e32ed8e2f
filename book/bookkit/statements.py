"""What each paper states, and the cell that settles each statement."""

import inspect
import pkgutil
from typing import Any

import pandas as pd

from bookkit.files import STATEMENTS
from bookkit.ledger import PAPERS
from bookkit.output import caption_html, joined_by_and, show

# Each status, and how a page says it of the statements that have it.
_SENTENCES = {
    "derived": "We have derived {}.",
    "derived in a special case": "In a special case only, we have derived {}.",
    "checked numerically": "We have checked numerically {}.",
    "definition": "Defined or assumed, with nothing to check: {}.",
    "differs": "Our result differs from the paper's in {}.",
    "not checked": "We have not checked {}.",
}
STATUSES = list(_SENTENCES)
COLUMNS = ["paper", "item", "status", "anchor", "says", "note", "code"]


def statements_of(paper: str) -> pd.DataFrame:
    """A paper's statements, in its own order."""
    listed = pd.read_csv(STATEMENTS / f"{paper}.csv", dtype=str, keep_default_na=False)
    return listed.assign(paper=paper)[COLUMNS]


def all_statements() -> pd.DataFrame:
    """The statements of the five papers."""
    return pd.concat(map(statements_of, PAPERS), ignore_index=True)


def implementation(name: str) -> Any:
    """The function or class of `crm` that a dotted name in the column `code` stands for."""
    return inspect.unwrap(pkgutil.resolve_name(name))


def _in_words(item: str) -> str:
    """(7) is "equation (7)", and "Example 1, density" is "Example 1 (density)"."""
    place, _, part = item.partition(", ")
    if place in ("Abstract", "Conclusion") and part:
        return f"{part} of the {place.lower()}"
    return f"equation {item}" if item.startswith("(") else f"{place} ({part})" if part else item


def settles(anchor: str, *items: str) -> None:
    """End a cell that has checked these statements. Fails unless the list says the same."""
    paper = next(key for key in PAPERS if anchor.startswith(f"{key}-"))
    listed = statements_of(paper).query("anchor == @anchor")
    if sorted(listed["item"]) != sorted(items):
        raise AssertionError(f"book/statements gives {anchor} the items {list(listed['item'])}")
    by_status = listed["item"].map(_in_words).groupby(listed["status"]).agg(joined_by_and)
    parts = [form.format(by_status[s]) for s, form in _SENTENCES.items() if s in by_status]
    text = " ".join(["**The paper's statements.**", *parts])
    link = "[What these words mean](#statements)."
    show(f":::{{div}} settled\n{text} {link}\n:::", caption_html(text))
