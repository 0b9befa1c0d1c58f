"""HTML in which text is escaped unless it was built here."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Integral, Real


class Html(str):
    """Markup that is safe to insert as it is. Any other string is text."""

    __slots__ = ()


def join(parts: Iterable[str]) -> Html:
    """Concatenate markup and text."""
    return Html("".join(part if isinstance(part, Html) else _escape(part) for part in parts))


def tag(element: str, *children: str, **attributes: str) -> Html:
    """Return an element. ``class_`` stands for the attribute ``class``."""
    pairs = "".join(f' {key.rstrip("_")}="{_escape(value)}"' for key, value in attributes.items())
    closing = "" if element == "img" else f"</{element}>"
    return Html(f"<{element}{pairs}>{join(children)}{closing}")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, text: int = 1) -> Html:
    """Return a table whose first `text` columns are flush left, and the others flush right."""
    head = tag("thead", tag("tr", *(tag("th", name) for name in header))) if header else ""
    body = (tag("tr", *(tag("td", cell(value)) for value in row)) for row in rows)
    return tag("div", tag("table", head, tag("tbody", *body), class_=f"text{text}"), class_="table")


def cell(value: object) -> str:
    """Format a value for a table."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        if value != value:
            return ""
        return f"{value:,.0f}" if 1e3 <= abs(float(value)) < 1e9 else f"{value:.3g}"
    return "" if value is None else str(value)


def paragraphs(sentences: Iterable[str], style: str) -> Html:
    """Return a paragraph of the class `style` for each sentence."""
    return join(tag("p", *_with_code(sentence), class_=style) for sentence in sentences)


def _with_code(text: str) -> list[str]:
    """Set as code what stands between backticks, as commands do in warnings."""
    parts = re.split(r"`([^`]+)`", text)
    return [tag("code", part) if index % 2 else part for index, part in enumerate(parts)]


def _escape(text: str) -> str:
    # A file name that is not valid UTF-8 arrives with lone surrogates, which cannot be written.
    return escape(text.encode("utf-8", "backslashreplace").decode("utf-8"))
