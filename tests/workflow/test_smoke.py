import json

import xarray as xr
from helpers import ROOT, compile_tables, read_rows


def test_the_smoke_scale_makes_every_item_and_reproduces_its_numbers(project):
    output = project.run("--config", "scale=smoke")
    rows = {row["id"]: row for row in read_rows(project.path / "results/reproduction.csv")}
    intervals = {row["id"]: row for path in ROOT.glob("config/printed/*.csv") for row in read_rows(path)}
    assert rows.keys() == intervals.keys()
    assert [name for name, row in rows.items() if row["verdict"] == "differs"] == []
    reproduced = [name for name, row in rows.items() if row["verdict"] == "reproduced"]
    for name in reproduced:
        assert float(intervals[name]["low"]) <= float(rows[name]["computed"]) <= float(intervals[name]["high"] or "inf")
    assert len(reproduced) >= 150
    assert {name for name, row in rows.items() if row["basis"]} == set(reproduced)
    assert rows["levy/table_1/level=6/rho=1/iterations"]["basis"] == "changed method"
    assert rows["boschert/table_8_5/put/level=6/mmg/iterations"]["basis"] == "bound"
    assert f"{sum(row['basis'] == 'bound' for row in rows.values())} only meet a bound" in output
    assert {name.split("/")[1] for name in reproduced} >= {f"table_8_{n}" for n in range(1, 7)}
    assert {name.split("/")[0] for name in reproduced} == {"boschert", "holtz", "holtz_kunoth", "santos", "levy"}

    assert len(output) < 5000
    assert "Warning" not in output
    assert f"figures in {project.path / 'figures'}" in output
    assert "Finished jobid" in next(project.path.glob(".snakemake/log/*")).read_text()

    figures = project.path / "figures/boschert"
    assert len(list(figures.glob("*.png"))) == len(list(figures.glob("*.pdf"))) == 30
    assert len(list(project.path.glob("results/boschert/table_*.tex"))) == 7
    for path in project.path.glob("results/**/*.nc"):
        dataset = xr.load_dataset(path)
        assert dataset.attrs["format_version"] == 1
        assert json.loads(dataset.attrs["case"]) is not None
        assert all("long_name" in variable.attrs for variable in dataset.variables.values()), path
    assert "Below the printed size" in (project.path / "results/boschert/table_8_5.tex").read_text()
    assert project.pending("--config", "scale=smoke") == {}
    compile_tables(project.path, project.path.glob("results/*/*.tex"))
