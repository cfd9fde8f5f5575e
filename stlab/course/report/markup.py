"""Building HTML so that text stays text: whatever is not `Html` is escaped."""

import html
import math
from collections.abc import Iterable, Sequence

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; margin: 0 auto;
  max-width: 60rem; padding: 1rem 1rem 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; } h2 { font-size: 1.25rem; margin-top: 2.2rem; } h3 { font-size: 1rem; }
.verdict { border-left: 5px solid #888; background: #f4f4f4; padding: .7rem 1rem; }
.wins { border-color: #009E73; } .loses { border-color: #D55E00; background: #fdf0e6; }
.scroll { overflow-x: auto; } table { border-collapse: collapse; margin: .6rem 0; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: left;
  vertical-align: top; overflow-wrap: break-word; max-width: 44rem; }
.numbers td, .numbers thead th + th { text-align: right; font-variant-numeric: tabular-nums; }
.numbers td { white-space: nowrap; } .numbers tbody th { font-weight: normal; max-width: 20rem; }
.panels { display: grid; gap: 1rem;
  grid-template-columns: repeat(auto-fill, minmax(min(22rem, 100%), 1fr)); }
figure { margin: .6rem 0; } figcaption { font-weight: 600; } svg { width: 100%; height: auto; }
summary { cursor: pointer; color: #0072B2; } footer { margin-top: 2.5rem; color: #555; }
"""
# Even if something slipped through, the browser would neither run nor fetch it.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"


class Html(str):
    """Markup, as opposed to text."""


def joined(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def tag(name: str, *content: str, **attributes: str) -> Html:
    """An element. Write class_ for class, and aria_label for aria-label."""
    opening = name
    for key, value in attributes.items():
        opening += f' {key.rstrip("_").replace("_", "-")}="{html.escape(value)}"'
    return Html(f"<{opening}>{joined(content)}</{name}>")


def name(text: str) -> Html:
    """A user's name for something. If it runs from right to left, its neighbours do not."""
    return tag("bdi", text)


def bullets(texts: Sequence[str]) -> Html:
    return tag("ul", *[tag("li", text) for text in texts]) if texts else Html()


def number(value: float) -> str:
    """With at least three significant digits. An undefined one is a dash."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞"
    if value != 0 and not 1e-4 <= abs(value) < 1e15:
        return f"{value:.3g}"
    digits_before_point = math.floor(math.log10(abs(value))) + 1 if value else 1
    decimals = 0 if digits_before_point > 4 else max(2, 3 - digits_before_point)
    return f"{value:,.{decimals}f}"


def table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> Html:
    """A table of numbers. The first cell of a row names it."""
    head = tag("tr", *[tag("th", heading, scope="col") for heading in header])
    body = []
    for label, *cells in rows:
        texts = [name(cell) if isinstance(cell, str) else number(cell) for cell in cells]
        row_heading = tag("th", name(str(label)), scope="row")
        body.append(tag("tr", row_heading, *[tag("td", text) for text in texts]))
    whole = tag("table", tag("thead", head), tag("tbody", *body), class_="numbers")
    return tag("div", whole, class_="scroll")


def facts(entries: dict[str, str]) -> Html:
    """A table of words, with a heading for each row."""
    rows = [
        tag("tr", tag("th", key, scope="row"), tag("td", text)) for key, text in entries.items()
    ]
    return tag("div", tag("table", *rows), class_="scroll")


def folded(summary: str, *content: str) -> Html:
    return tag("details", tag("summary", summary), *content)


def document(title: str, *content: str) -> Html:
    head = tag(
        "head",
        Html('<meta charset="utf-8">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", title),
        tag("style", Html(_STYLE)),
    )
    return Html(f"<!DOCTYPE html>\n{tag('html', head, tag('body', *content), lang='en')}\n")
