import json
import re
import subprocess
import sys

import jsonschema
import pytest
from studies import PROJECT

from pfgcg import InputError
from pfgcg_study.config import load as config_module
from pfgcg_study.config.load import load_study
from pfgcg_study.config.reference import SCHEMA_FILE, generated_files
from pfgcg_study.config.validation import read_yaml
from pfgcg_study.planning.plan import Plan

BASE = {"datasets": {"var": {}}, "methods": {"var_f": {}}}
DEFAULT = PROJECT / "config" / "config.yaml"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"replicate": 3}, "Unknown key 'replicate'. Did you mean 'replicates'?"),
        ({"replicates": 0}, "at replicates: 0 is less than the minimum of 1"),
        ({"replicates": True}, "at replicates"),
        ({"holdout": "nan"}, "at holdout"),
        ({"lags": [1, 1]}, "at lags"),
        ({"lags": [1.5]}, "at lags: 1.5"),
        ({"study": "../elsewhere"}, "'../elsewhere' is no name"),
        ({"methods": None}, "at methods: it is empty"),
        ({"methods": ["pfgcg"]}, "at methods"),
        ({"methods": {"pfgc": {}}}, "Unknown method 'pfgc'. Did you mean 'pfgcg'?"),
        ({"methods": {"pfgcg": {"iteration": 5}}}, "methods.pfgcg: Unknown key 'iteration'"),
        ({"methods": {"pfgcg": {"V": [1, 0]}}}, "at methods.pfgcg.V"),
        ({"methods": {"pfgcg": {"iterations": 9, "burn_in": [1, 9]}}}, "burn_in=9"),
        ({"methods": {"gated": {"terms": "linaer"}}}, "'linaer'. Did you mean 'linear'?"),
        ({"methods": {"gated": {"terms": ["linaer"]}}}, "'linaer'. Did you mean 'linear'?"),
        ({"methods": {"robust": {"iterations": 9, "max_seconds": 5}}}, "`iterations: auto`"),
        ({"methods": {"pfgcg": {"iterations": "long"}}}, "methods.pfgcg.iterations"),
        ({"datasets": {"lorenz": {}}}, "Did you mean 'lorenz96'?"),
        ({"datasets": {"a b": {"kind": "var"}}}, "'a b' is no name"),
        ({"datasets": {96: {"kind": "var"}}}, "96"),
        ({"datasets": {"var": {"lenght": 5}}}, "Did you mean 'length'?"),
        ({"datasets": {"var": {"methods": ["gated"]}}}, "datasets.var.methods: Unknown method"),
        ({"datasets": {"lotka_volterra": {"variables": 10}}}, "multiple of 4"),
        ({"datasets": {"netsim": {"replicates": 51}}}, "it has 50"),
        ({"datasets": {"var": {"length": [50, 0]}}}, "at datasets.var.length"),
        ({"datasets": {"lotka_volterra": {"variables": [8, 10]}}}, "with variables=10: "),
        ({"datasets": {"mine": {"path": "absent/*.csv"}}}, "No file matches absent/*.csv"),
        ({"datasets": {"planted": {}}}, "either the `path` of your own series, or public `series`"),
        ({"reference": "varf"}, "at reference: Unknown method 'varf'. Did you mean 'var_f'?"),
        ({"metrics": "absent.py"}, "at metrics: There is no file absent.py"),
        ({"replicate_range": "3-9"}, "not within the study's replicates, 0-4"),
        ({"methods": {"var_f": {"time_limit": 0}}}, "at methods.var_f.time_limit"),
        ({"methods": {"var_f": {"deseasonalize": 1}}}, "deseasonalize, unless true or false"),
        ({"methods": {"var_f": {"conda": "absent.yaml"}}}, "There is no file absent.yaml"),
        ({"methods": {"m": {"command": "sort {data}"}}}, "The command lacks {out}"),
        ({"methods": {"m": {"command": "sort {data} > {out}"}}}, "no shell runs it"),
        ({"methods": {"m": {"command": "absent {data} {out}"}}}, "'absent' is not found"),
        ({"methods": {"m": {"command": "sh a.sh {data} {out}"}}}, "There is no file a.sh"),
        ({"methods": {"m": {"command": "cp {data} {out} {rate}"}}}, "'rate' is a required"),
        ({"methods": {"pairwise_skew": {"bursts": ["up", "down"]}}}, "`select: false`"),
        ({"datasets": {"mine": {"kind": "file"}}}, "'path' is a required"),
        ({"datasets": {"mine": {"path": "absent.csv"}}}, "absent.csv"),
    ],
)
def test_a_wrong_config_is_refused_by_name(change, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_study(BASE | change)


def test_a_missing_extra_is_refused_with_the_install_command(monkeypatch):
    monkeypatch.setattr(config_module, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=re.escape("pip install -e '.[deep]'")):
        load_study(BASE | {"methods": {"gvar": {}}})


def test_a_key_given_twice_is_refused(tmp_path):
    (tmp_path / "a.yaml").write_text("datasets:\n  var: {length: 50}\n  var: {length: 90}\n")
    with pytest.raises(InputError, match="line 3: the key 'var' is given twice"):
        read_yaml(tmp_path / "a.yaml")


def test_numbers_written_as_text_are_numbers():
    study = load_study(BASE | {"lags": ["3", "1"], "methods": {"var_f": {"fdr": "1e-3"}}})
    assert study.lags == [1, 3]
    assert study.methods["var_f"].options["fdr"] == 0.001


def test_a_study_has_the_default_entries_only_if_it_has_none():
    study = load_study({"datasets": {"netsim": None}}, [PROJECT / "config/netsim.yaml"], DEFAULT)
    assert study.study == "netsim"
    assert list(study.datasets) == ["netsim"]
    assert list(study.methods) == list(read_yaml(DEFAULT)["methods"])


def test_a_studys_own_methods_are_fitted_to_all_the_default_data_sets():
    study = load_study({"methods": {"correlation": {}}}, default=DEFAULT)
    assert [entry.methods for entry in study.datasets.values()] == [["correlation"]] * 8


def test_the_most_specific_lags_apply():
    datasets = {"var": {"lags": 6}, "macro": {}}
    study = load_study({"datasets": datasets, "methods": {"var_f": {}, "gated": {"lags": [2, 4]}}})
    assert study.datasets["var"].method_lags == {"var_f": [6], "gated": [6]}
    assert study.datasets["macro"].method_lags == {"var_f": [1], "gated": [2, 4]}


@pytest.mark.parametrize("file", sorted(DEFAULT.parent.glob("*.yaml")), ids=lambda file: file.name)
def test_the_shipped_configs_are_valid(file):
    config = read_yaml(file)
    if "fields" not in config.get("climate", {}):  # which names files that the user must have
        assert Plan(load_study(config, [file], DEFAULT)).fits
    as_json = json.loads(json.dumps(config, default=str))
    jsonschema.validate(as_json, json.loads((PROJECT / SCHEMA_FILE).read_text()))


@pytest.mark.parametrize(
    ("name", "fits"), [("large", 10_800), ("stress-large", 6_084), ("factorial", 10_512)]
)
def test_a_large_study_has_the_fits_that_it_says(name, fits):
    file = PROJECT / f"config/{name}.yaml"
    assert f"{fits:,} fits" in file.read_text()
    assert len(Plan(load_study(read_yaml(file), check_extras=False)).fits) == fits


def test_the_schema_and_the_key_tables_are_up_to_date():
    for path, content in generated_files(PROJECT).items():
        assert path.read_text(encoding="utf-8") == content, "Run: python -m pfgcg_study.reference"


def test_planning_a_study_imports_nothing_heavy():
    code = (
        "import sys, pfgcg_study.__main__ as main; sys.argv[1:] = 'estimate', 'config/paper.yaml';"
        "main.main(); print(*sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=PROJECT, text=True)
    assert "core-hours" in printed
    assert not {"numba", "pandas", "scipy", "torch", "xarray"} & set(printed.split())
