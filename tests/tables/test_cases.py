"""The files in tests/cases/reading, each of which stands for a kind of fault, through the command line."""

import json
from pathlib import Path

import pytest

from stlab.cli import main
from stlab.tables import open_table

CASES = Path(__file__).parents[1] / "cases" / "reading"
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
READ = [name for name, case in EXPECTED.items() if "summary" in case]
REFUSED = [name for name, case in EXPECTED.items() if "refusal" in case]


@pytest.mark.parametrize("name", READ)
def test_a_case_gives_its_right_values(name, capsys):
    flags = [f"--{option}={value}" for option, value in EXPECTED[name]["options"].items()]
    assert main(["inspect", str(CASES / name), "--json", *flags]) == 0
    summary = json.loads(capsys.readouterr().out)
    expected = EXPECTED[name]["summary"]
    assert {key: summary[key] for key in expected} == expected | {"sum": pytest.approx(expected["sum"], abs=1e-6)}


@pytest.mark.parametrize("name", READ)
def test_the_options_that_a_run_stores_read_a_case_alike(name):
    table = open_table(CASES / name, **EXPECTED[name]["options"])
    again = open_table(CASES / name, **json.loads(json.dumps(table.options))).series
    assert again.fingerprint() == table.series.fingerprint()
    assert (again.places, again.channels) == (table.series.places, table.series.channels)


@pytest.mark.parametrize("name", REFUSED)
def test_without_its_flags_a_case_is_refused_for_the_right_cause(name):
    with pytest.raises(ValueError, match=EXPECTED[name]["refusal"]) as refusal:
        open_table(CASES / name)
    for wrong_cause in ("damaged", "clocks", "--missing", "utf-16"):
        assert wrong_cause not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("long_with_age_bands.csv", {"repeats": "sum"}),
        ("long_with_two_keys.csv", {"repeats": "sum"}),
        ("long_with_integer_time.csv", {"start": "2020-01-01", "step": "1D"}),
        ("epi_weeks_without_week_53.csv", {"weeks": "mmwr"}),
        ("last_working_day_of_month.csv", {"step": "1 month"}),
        ("matrix_without_header.txt", {"start": "2020-01-01", "step": "1D", "header": 0}),
    ],
)
def test_the_other_ways_to_read_a_case(name, options):
    summary = open_table(CASES / name, **options).summary()
    expected = EXPECTED[name]["summary"]
    assert {key: summary[key] for key in expected} == expected | {"sum": pytest.approx(expected["sum"])}
