import numpy as np
import pandas as pd
import pytest

from stlab.data import read_table
from stlab.errors import DataUnavailable, InvalidInput

CLEAN = "time,007,Süd\n2024-01-01 00:00,1.5,0\n2024-01-01 00:10,,4\n2024-01-01 00:20,5,NA\n2024-01-01 01:00,7,8\n"
HEADER, *ROWS = CLEAN.splitlines()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace("\n", "\r\n").encode(),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace("\n", ",,\n").encode(),
        "\n".join(["", HEADER, *reversed(ROWS), ",,", ""]).encode(),
    ],
)
def test_ordinary_forms_read_alike(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    series = read_table(tmp_path / "t.csv")
    assert (series.places, series.step) == (("007", "Süd"), pd.Timedelta("10min"))
    np.testing.assert_array_equal(series.frame(), [[1.5, 0], [np.nan, 4], [5, np.nan], [7, 8]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "needs a header"),
        ("\n".join(ROWS).encode(), "no header"),
        (CLEAN.encode("cp1252"), "UTF-8"),
        (CLEAN[:-3].encode(), "line 5: found 2 cells"),
        (CLEAN.replace("1.5", '"1,5"').encode(), "line 2, place '007': '1,5'"),
        (CLEAN.replace("1.5", "inf").encode(), "not a finite number"),
        (CLEAN.replace("2024-01-01 00:10", "01/02/2024 00:10").encode(), "line 3: the first column must hold times"),
        (CLEAN.replace("00:10", "00:00").encode(), "line 3: the time .* twice"),
        (CLEAN.replace("00:10", "00:10+01:00").encode(), "mixes offsets"),
        (CLEAN.replace("01:00", "01:03").encode(), "whole steps"),
        (CLEAN.replace("Süd", "007").encode(), "more than once"),
    ],
)
def test_what_is_uncertain_is_refused_with_its_place(tmp_path, content, cause):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InvalidInput, match=cause):
        read_table(tmp_path / "t.csv")


def test_a_missing_file(tmp_path):
    with pytest.raises(DataUnavailable, match="nowhere.csv"):
        read_table(tmp_path / "nowhere.csv")
