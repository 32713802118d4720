"""A list of cases that holds negative test results gets a warning."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import timereach
from kit import command, write_log
from timereach import TimereachWarning

LOG = [("a", "b", 5), ("c", "d", 6)]


def cases_with(form, tmp_path, **columns):
    frame = pd.DataFrame({"node": ["a", "b", "c"], "time": [0, 1, 1], **columns})
    if not isinstance(form, str):
        return form(frame.to_dict("list"))
    path = tmp_path / f"cases.{form}"
    if form == "jsonl":
        frame.to_json(path, orient="records", lines=True)
    else:
        getattr(frame, {"csv": "to_csv", "parquet": "to_parquet", "xlsx": "to_excel"}[form])(path, index=False)
    return path


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet", "xlsx", pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    ("name", "values", "count"),
    [
        ("result", ["positive", "Negative", "NEG"], 2),
        ("x", ["+", "-", "+"], 1),
        ("x", [True, False, None], 1),
        ("x", [1, 0, None], 1),
        ("x", ["Detected", "Not Detected", "inconclusive"], 1),
        ("x", ["negative", "negative", "negative"], 3),
        ("PCR_Result", [0, 0, 0], 3),
        ("lab", ["pending", "pending", "SARS-CoV-2 not detected"], 1),
        ("is_negative", [True, True, False], 2),
    ],
)
def test_negative_rows_are_counted(form, name, values, count, tmp_path):
    cases = cases_with(form, tmp_path, **{name: values})
    with pytest.warns(TimereachWarning, match=f"'{name}' looks like a test result, and {count} of 3 .* Remove"):
        assert len(timereach.trace(LOG, cases=cases)) == 4


@pytest.mark.filterwarnings("error::timereach.TimereachWarning")
@pytest.mark.parametrize("form", ["csv", pd.DataFrame])
@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"result": ["positive", "positive", "detected"], "vaccinated": [0, 1, 0]},
        {"note": ["-", "-", "-"], "children": [0, 1, 2], "visits": [0, 0, 0]},
        {"note": ["came by car", "wife tested negative", "at home"]},
    ],
)
def test_other_columns_get_no_warning(form, columns, tmp_path):
    assert len(timereach.trace(LOG, cases=cases_with(form, tmp_path, **columns))) == 4


def test_the_operator_and_the_command_warn_too(tmp_path):
    with pytest.warns(TimereachWarning, match="1 of 3"):
        timereach.operators.trace(LOG, cases=cases_with(pd.DataFrame, tmp_path, result=[1, 1, 0]))
    log = write_log(tmp_path / "log.csv", LOG, "source,target,time")
    (cases := tmp_path / "cases.csv").write_text("node,result\na,1\nc,0\n")
    assert "1 of 2 rows is negative" in command("trace", log, "--cases", cases).stderr
