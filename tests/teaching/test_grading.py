"""A class's whole round with nbgrader, by the commands of docs/grading.md."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

pytestmark = pytest.mark.teach


def test_solutions_get_full_marks_and_untouched_sheets_none(root, tmp_path):
    folder = tmp_path / "my class"
    set_up = [sys.executable, root / "teaching/classroom.py", folder]
    subprocess.run(set_up, check=True)
    assert "not an empty folder" in subprocess.run(set_up, capture_output=True, text=True).stderr

    def nbgrader(*words):
        subprocess.run([sys.executable, "-m", "nbgrader", *words], cwd=folder, check=True)

    sheets = sorted(root.glob("notebooks/exercises/*.ipynb"))
    for sheet in sheets:
        assert (folder / "release" / sheet.stem / sheet.name).read_bytes() == sheet.read_bytes(), "Run: make exercises"
        inbox = folder / "downloaded" / sheet.stem / "archive"
        shutil.copy(sheet, inbox / f"untouched_{sheet.stem} (1).ipynb")
        shutil.copy(root / "notebooks/solutions" / sheet.name, inbox / f"all_solved_{sheet.name}")
        if sheet == sheets[0]:
            notebook = json.loads(sheet.read_text(encoding="utf-8"))
            for cell in notebook["cells"]:
                cell["source"] = (
                    "pass" if cell["metadata"]["nbgrader"]["grade_id"].endswith("-check") else cell["source"]
                )
            (inbox / f"checks_deleted_{sheet.name}").write_text(json.dumps(notebook))
        nbgrader("zip_collect", sheet.stem)
        nbgrader("autograde", sheet.stem)
    nbgrader("generate_feedback", sheets[0].stem)
    nbgrader("export", "--to", "marks.csv")

    marks = pd.read_csv(folder / "marks.csv")
    assert marks.max_score.tolist() == [12] * 18
    assert marks.groupby("student_id").score.sum().to_dict() == {"all_solved": 72, "checks_deleted": 0, "untouched": 0}
    assert len(list(folder.glob("feedback/*/*/*.html"))) == 3
