import io
import subprocess
import sys
from dataclasses import asdict, astuple
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import QTable, Table
from astropy.time import Time

import arpsolve
from format_writers import WRITERS, invented, neows_object

BODIES = list(invented(3))
ROWS = [asdict(body) for body in BODIES]
COLUMNS = {key: [row[key] for row in ROWS] for key in ROWS[0]}
DATES = [datetime(1858, 11, 17) + timedelta(days=mjd) for mjd in COLUMNS["epoch_mjd"]]
QUANTITIES = COLUMNS | {
    "epoch_mjd": Time(COLUMNS["epoch_mjd"], format="mjd", scale="tdb"),
    "a": (COLUMNS["a"] * units.au).to("km"),
    "om": (COLUMNS["om"] * units.deg).to("rad"),
    "e": COLUMNS["e"] * units.one,
}
ASTROQUERY = "".join(WRITERS["astroquery"](BODIES))
TABLES = {
    "dictionaries": lambda: ROWS,
    "a generator": lambda: iter(ROWS),
    "columns": lambda: COLUMNS,
    "named tuples": lambda: list(pd.DataFrame(ROWS).itertuples()),
    "NumPy records": lambda: pd.DataFrame(ROWS).to_records(column_dtypes={"name": "S20"}),
    "pandas": lambda: pd.DataFrame(ROWS),
    "pandas, by name": lambda: pd.DataFrame(ROWS).set_index("name"),
    "pandas, by a bare index": lambda: pd.DataFrame(ROWS).set_index("name").rename_axis(None),
    "pandas, with gaps": lambda: pd.DataFrame(COLUMNS | {"tp": [np.nan, None, pd.NA]}),
    "pandas, with dates": lambda: pd.DataFrame(COLUMNS | {"epoch_mjd": DATES, "tp": pd.NaT}),
    "pandas, of NeoWs": lambda: pd.json_normalize(list(map(neows_object, BODIES))),
    "pandas, of astroquery": lambda: pd.read_csv(io.StringIO(ASTROQUERY)),
    "objects of NeoWs": lambda: {"near_earth_objects": list(map(neows_object, BODIES)), "page": {}},
    "astropy": lambda: Table(COLUMNS | {"tp": np.ma.masked_all(3)}),
    "astropy, with units": lambda: Table(QUANTITIES),
    "astropy, of quantities": lambda: QTable(QUANTITIES),
    "rows of quantities": lambda: [dict(row) for row in QTable(QUANTITIES)],
    "astroquery": lambda: Table.read(ASTROQUERY, format="ascii.csv"),
}


@pytest.mark.filterwarnings("ignore:.*several dates")
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_gives_the_bodies_of_its_rows(kind):
    problem = arpsolve.load(TABLES[kind]())
    assert (problem.name, problem.size) == ("table", 3)
    for given, true in zip(problem.mission.targets, BODIES, strict=True):
        assert astuple(given) == pytest.approx(astuple(true), abs=1e-9)


def test_a_plan_of_a_table_equals_that_of_its_file_and_resumes_without_it(tmp_path):
    frame, settings = pd.DataFrame(ROWS), {"visit": 1, "where": "e<0.9", "end": "2025-01-01"}
    frame.to_csv(tmp_path / "rocks.csv")
    of_file, of_table = (
        arpsolve.plan(it, **settings, dir=d) for it, d in (("rocks.csv", "a"), (frame, "b"))
    )
    assert of_table.cost == of_file.cost == arpsolve.plan(dir="b", resume=True).cost


def test_a_file_that_astropy_or_pandas_writes_is_read(tmp_path):
    Table(COLUMNS, units={"a": "AU", "i": "deg"}).write(tmp_path / "rocks.ecsv")
    for orient in ("records", "split", "table"):
        pd.DataFrame(ROWS).to_json(tmp_path / f"rocks.{orient}", orient=orient, double_precision=15)
    pd.DataFrame(ROWS).to_json("rocks.jsonl", orient="records", lines=True, double_precision=15)
    for file in tmp_path.glob("rocks.*"):
        targets = arpsolve.load(file).mission.targets
        assert [body.w for body in targets] == pytest.approx(COLUMNS["w"]), file


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (7, "have to be a path, a pandas or astropy table.* not int"),
        (None, "not NoneType"),
        ([], "the table has no rows"),
        (["Eros"], "the table, row 0: this is not a dictionary"),
        (np.ones((3, 8)), "row 0: this is not a dictionary"),
        ([ROWS[0], ROWS[1] | {"e": 1.5}], "the table, row 1: e = 1.5 is not a closed orbit"),
        (pd.DataFrame(COLUMNS | {"i": [1.5, np.nan, 2.5]}), "row 1: i is blank"),
        (pd.DataFrame(ROWS).drop(columns="om"), "no field for the ascending node"),
        (COLUMNS | {"w": [1.5]}, "differ in length"),
        (QTable(QUANTITIES | {"i": [1, 2, 3] * units.s}), "'i' is in s, not deg"),
        (Table(COLUMNS, meta={"frame": "equatorial"}), "equatorial frame"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(table, message):
    with pytest.raises(arpsolve.InputError, match=message):
        arpsolve.load(table)


def test_neither_library_is_imported():
    code = f"import sys, arpsolve; arpsolve.load({ROWS}); "
    code += "sys.exit('pandas' in sys.modules or 'astropy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
