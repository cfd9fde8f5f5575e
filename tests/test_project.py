"""Rules about the repository itself. The chapters are run by nbval: see the Makefile."""

import ast
import json
import re
import tomllib

import yaml

import stlab

LAYERS = [{"data", "models"}, {"training", "evaluation", "plots", "datasets"}, {"course"}, {"cli", "__main__"}]


def test_imports_point_one_way(root):
    level = {name: number for number, names in enumerate(LAYERS) for name in names}
    for file in (root / "stlab").rglob("*.py"):
        own = level.get(file.relative_to(root / "stlab").parts[0].removesuffix(".py"), -1)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("stlab"):
                for name in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert level.get(name, -1) <= own, f"{file} imports {name}"


def test_dependencies_have_lower_bounds_only_and_a_tested_version(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    pinned = {line.split("==")[0] for line in (root / "constraints.txt").read_text().splitlines()}
    for requirement in sum(project["optional-dependencies"].values(), project["dependencies"]):
        assert re.fullmatch(r"[\w-]+>=[\d.]+", requirement)
        assert requirement.split(">=")[0] in pinned


def test_every_lesson_ends_by_checking_its_targets_and_describes_its_figures(lessons):
    assert len(lessons) >= 12
    for lesson in lessons:
        code = [cell for cell in json.loads(lesson.read_text(encoding="utf-8"))["cells"] if "outputs" in cell]
        assert re.search(r"(chapter|lesson)\.check\(", "".join([cell for cell in code if cell["source"]][-1]["source"]))
        for output in (output for cell in code for output in cell["outputs"] if "image/png" in output.get("data", ())):
            assert output["metadata"]["image/png"]["alt"]
        assert lesson.stat().st_size < 3.2e6, lesson.name


def test_the_map_of_the_course_links_to_every_lesson(root, lessons):
    text = (root / "notebooks/README.md").read_text(encoding="utf-8")
    for lesson in lessons:
        assert f"]({lesson.relative_to(root / 'notebooks').as_posix()})" in text


def test_the_conda_file_takes_everything_from_pyproject(root):
    project, conda = (
        tomllib.loads((root / "pyproject.toml").read_text())["project"],
        (root / "environment.yml").read_text(),
    )
    python, pip, section = yaml.safe_load(conda)["dependencies"]
    assert (python, pip) == (project["requires-python"].replace(">=", "python="), "pip")
    constraints, editable = section["pip"]
    extras = set(re.fullmatch(r"-e \.\[(.*)\]", editable)[1].split(","))
    assert (constraints, extras) == ("-c constraints.txt", set(project["optional-dependencies"]) - {"lint", "teach"})
    assert f'"{editable.removeprefix("-e ")}"' in (root / "README.md").read_text(encoding="utf-8")


def test_the_workflow_calls_make_targets_that_exist_and_the_citation_is_current(root):
    job = yaml.safe_load((root / ".github/workflows/test.yml").read_text())["jobs"]["make"]
    targets = set(re.findall(r"(?m)^([\w-]+):", (root / "Makefile").read_text()))
    assert {"lint", "test"} <= set(job["strategy"]["matrix"]["target"]) <= targets
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == stlab.__version__
