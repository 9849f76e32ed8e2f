"""One output for two readers: MyST for the book, and HTML for JupyterLab."""

from IPython.display import display


def show(myst: str, html: str | None = None) -> None:
    """Display MyST Markdown. Jupyter knows no directives, so it gets `html` where there are any."""
    display({"text/markdown": myst} | ({} if html is None else {"text/html": html}), raw=True)
