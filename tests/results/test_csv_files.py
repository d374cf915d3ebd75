import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dhn_pyomo.results.csv_files import read_csv, write_csv


def cells(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1", "\r=1", "a\r=1"])
def test_a_name_cannot_become_a_formula(tmp_path, name):
    write_csv(pd.DataFrame({"id": [name], "reason": [name], name: [-1.5]}), tmp_path / "table.csv")
    header, row = cells(tmp_path / "table.csv")
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in [*header, *row[:2]])
    assert row[2] == "-1.5"


@pytest.mark.parametrize("name", ["r12", "007", "-42", "NA", "l'église", "Straße 1, links"])
def test_a_harmless_name_is_written_as_it_is(tmp_path, name):
    write_csv(pd.DataFrame({"id": [name], "x": [1]}), tmp_path / "table.csv")
    assert cells(tmp_path / "table.csv")[1][0] == name


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.text("'=+-@ \t\n,\"0.1NAé", max_size=5), min_size=1, max_size=4))
def test_names_and_nine_digits_come_back(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    flows = np.pi * 1e-7 * np.arange(1, len(names) + 1)
    write_csv(pd.DataFrame({"flow_m3_per_s": flows, "id": names}), path)
    table = read_csv(path)
    assert list(table["id"]) == names
    np.testing.assert_allclose(table["flow_m3_per_s"], flows, rtol=1e-10)
