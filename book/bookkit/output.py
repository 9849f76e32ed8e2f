"""One output for two readers: MyST for the book, and HTML for JupyterLab."""

import re
from collections.abc import Iterable

from IPython.display import display


def show(myst: str, html: str | None = None) -> None:
    """Display MyST Markdown. Jupyter knows no directives, so it gets `html` where there are any."""
    display({"text/markdown": myst} | ({} if html is None else {"text/html": html}), raw=True)


def joined_by_and(words: Iterable[str]) -> str:
    """As a sentence lists them: "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def caption_html(caption: str) -> str:
    """A caption for Jupyter, without the links and downloads that only the site can follow."""
    text = re.sub(r"\[([^]]*)\]\([^)]*\)|\{\w+\}`([^`<]*)[^`]*`", r"\1\2", caption)
    return f"<p>{text.replace('**', '')}</p>"
