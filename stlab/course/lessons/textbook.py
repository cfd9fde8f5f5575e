"""Reading a textbook form out of its chapter, so that tests and benchmarks need no copy of it."""

import ast
import json
from pathlib import Path
from types import SimpleNamespace


def load_textbook(notebook: Path) -> SimpleNamespace:
    """Run the imports, functions and classes of the cells tagged "textbook", and nothing else."""
    names: dict[str, object] = {}
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        if "textbook" in cell["metadata"].get("tags", ()):
            tree = ast.parse("".join(cell["source"]))
            kinds = (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.ClassDef)
            tree.body = [node for node in tree.body if isinstance(node, kinds)]
            exec(compile(tree, notebook.name, "exec"), names)
    return SimpleNamespace(**names)
