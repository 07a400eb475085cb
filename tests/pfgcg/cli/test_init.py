import re

import numpy as np
import pandas as pd
import pytest
import yaml

from pfgcg.cli import main
from pfgcg.models import MODELS
from pfgcg_study.config.load import load_study


@pytest.fixture(autouse=True)
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return pd.DataFrame(np.random.default_rng(0).normal(size=(40, 3)), columns=["a", "b", "no"])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_config_compares_every_model_on_the_file_as_it_was_read(table, tmp_path):
    file = tmp_path / 'my: "flöws" #1.csv'
    table.to_csv(file, index=False)
    assert main(["init", "a study", "--data", file.name, "--variables", "a,no"]) == 0
    study = load_study(yaml.safe_load((tmp_path / "a study/config/config.yaml").read_bytes()))
    assert set(MODELS) < set(study.methods)
    assert study.lags == [1, 2]  # as many as 40 rows bear
    assert study.datasets["mine"].options["path"] == str(file)
    assert study.datasets["mine"].options["variables"] == ["a,no"]


def test_the_readme_of_a_new_study_points_only_to_what_is_there(tmp_path):
    assert main(["init", "."]) == 0
    page = (tmp_path / "config/README.md").read_text(encoding="utf-8")
    headings = re.findall(r"^#+ (.*)", page, re.MULTILINE)
    anchors = {"#" + "-".join(re.findall(r"\w+", heading.lower())) for heading in headings}
    links = set(re.findall(r"\]\((.*?)\)", page))
    assert links <= anchors
    assert "Running studies (`docs/studies.md` in pfgcg's source)" in page
    assert (tmp_path / "workflow/schemas/config.schema.json").is_file()
    study = load_study(yaml.safe_load((tmp_path / "config/config.yaml").read_bytes()))
    assert study.metrics and study.figures and list(study.methods) == ["ridge", "var_f"]


def test_a_label_that_starts_with_an_equals_sign_is_no_formula_in_a_csv(table, capsys):
    table.assign(year=range(1980, 2020), site="=north").to_csv("sites.csv", index=False)
    assert main(["init", "study", "--data", "sites.csv"]) == 0
    assert "40 rows of 3 variables" in capsys.readouterr().out


def test_nothing_is_overwritten(tmp_path, capsys):
    assert main(["init", "."]) == main(["init", "."]) == 0
    (tmp_path / "config/config.yaml").write_text("seed: 2")
    (tmp_path / "Snakefile").unlink()
    before = contents(tmp_path)
    assert main(["init", "."]) == 2
    assert "would replace config/config.yaml" in capsys.readouterr().err
    assert main(["init", "config/config.yaml"]) == 2
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--data", "absent.csv"], "absent.csv"),
        (["--data", "{a}.csv"], "wildcard"),
        (["--header", "none"], "needs --data"),
    ],
)
def test_bad_data_leaves_no_folder(flags, cause, table, tmp_path, capsys):
    table.to_csv("{a}.csv", index=False)
    assert main(["init", "study", *flags]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "study").exists()
