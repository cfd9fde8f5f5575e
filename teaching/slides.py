"""Make a reveal.js deck of each chapter, from its stored outputs and its cells' slide types.

The types are Jupyter's own, which JupyterLab sets in its property inspector. "slide" and "subslide" start a new slide,
"fragment" and "-" add to it, "notes" go to the speaker, and a cell without a type is left out. A code cell shows its
results, or with the tag "slide-code" its source.
"""

import argparse
import html
import re
from pathlib import Path
from string import Template
from typing import Any

import nbformat
from assets import provide
from nbconvert.filters import markdown2html_mistune
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

HERE = Path(__file__).parent


def _output(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = html.escape(output.metadata["image/png"]["alt"])
        return f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
    text = output.get("text") or data.get("text/plain", "")
    return data.get("text/html") or (f"<pre>{html.escape(text)}</pre>" if text.strip() else "")


def _cell(cell: Any) -> str:
    if cell.cell_type == "markdown":
        page = re.sub(
            r'<a class="anchor-link".*?</a>|<a href="https://colab.*?</a>', "", markdown2html_mistune(cell.source)
        )
        page = re.sub(r'href="(\d\d_\w+)\.ipynb"', r'href="\1.html"', page)
        return re.sub(r'<a href="(?!https?:|\d\d_\w+\.html)[^"]*">(.*?)</a>', r"\1", page)  # files that a deck has not
    source = (
        highlight(cell.source, PythonLexer(), HtmlFormatter()) if "slide-code" in cell.metadata.get("tags", ()) else ""
    )
    return source + "".join(map(_output, cell.outputs))


def slides_of(notebook: Path) -> list[str]:
    slides: list[tuple[list[str], list[str]]] = []
    heading = ""
    for cell in nbformat.read(notebook, 4).cells:
        kind = cell.metadata.get("slideshow", {}).get("slide_type", "skip")
        if kind in ("skip", "") or (kind == "notes" and not slides):
            continue
        content = _cell(cell)
        if kind in ("slide", "subslide") or not slides:
            slides.append(([] if content.startswith("<h") else [f'<p class="where">{heading}</p>'], []))
        heading = [heading, *re.findall(r"<h[23][^>]*>(.*?)</h", content)][-1]
        slides[-1][kind == "notes"].append(f'<div class="fragment">{content}</div>' if kind == "fragment" else content)
    return [
        f'<section><div class="fit">{"".join(shown)}</div><aside class="notes">{"".join(notes)}</aside></section>'
        for shown, notes in slides
    ]


def build(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    page, links = Template((HERE / "slides.html").read_text(encoding="utf-8")), []
    shared = {"mathjax": provide("mathjax", folder), "reveal": provide("reveal.js", folder)}
    shared["code_style"] = HtmlFormatter().get_style_defs(".highlight")
    for notebook in sorted(HERE.parent.glob("notebooks/[0-9]*.ipynb")):
        slides, title = slides_of(notebook), html.escape(nbformat.read(notebook, 4).cells[0].source.split("\n")[0][2:])
        (folder / f"{notebook.stem}.html").write_text(
            page.substitute(shared, title=title, slides="\n".join(slides)), "utf-8"
        )
        links.append(f'<p><a href="{notebook.stem}.html">{title}</a></p>')
        print(f"{notebook.stem}: {len(slides)} slides")
    contents = f'<section><div class="fit"><h1>stlab</h1>{"".join(links)}</div></section>'
    (folder / "index.html").write_text(page.substitute(shared, title="stlab", slides=contents), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the decks")
    build(parser.parse_args().folder)
