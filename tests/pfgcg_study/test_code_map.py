import re
from importlib import import_module

import numpy as np
import pandas as pd
from studies import PROJECT, run_in_process

import pfgcg
from pfgcg.models.robust.sampler import RobustSampler
from pfgcg_study import datasets, methods

PAGE = (PROJECT / "docs/code-map.md").read_text(encoding="utf-8")


def test_the_examples_add_a_method_and_a_data_set(workdir, monkeypatch):
    examples = re.findall(r"`src/(pfgcg_study/\S+\.py)`.*?```python\n(.*?)```", PAGE, re.DOTALL)
    for (path, code), package in zip(examples, (methods, datasets), strict=True):
        file = workdir / path
        file.parent.mkdir(parents=True)
        file.write_text(code)
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(file.parent)])
    run_in_process({"datasets": {"chain": {}}, "methods": {"ridge": {"penalty": [1, 1e5]}}})
    metrics = pd.read_csv("results/default/metrics.csv")
    assert metrics[metrics.selected].setting.tolist() == ["penalty=1"] * 5
    assert metrics[metrics.selected].auroc.min() == 1


def test_the_example_adds_a_part(tmp_path, monkeypatch):
    monkeypatch.setattr(RobustSampler, "PARTS", RobustSampler.PARTS)  # to be put back
    (tmp_path / "weekly.py").write_text(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1])
    monkeypatch.syspath_prepend(tmp_path)
    import_module("weekly")
    x = np.random.default_rng(0).normal(size=(400, 2))
    x[::7, 0] += 2
    post = pfgcg.fit(x, model="robust", without="seasons", seed=0)
    assert "Every seventh row stands out in 'x0'." in post.summary()
    assert post.dataset["weekly_probability"][1] < 0.5


def test_every_file_on_the_map_exists():
    rows = re.findall(r"^\| (.*?) \|", PAGE, re.MULTILINE)
    for name in re.findall(r"`(.*?)`", " ".join(rows)):
        homes = (PROJECT, PROJECT / "src/pfgcg", PROJECT / "src/pfgcg_study")
        assert any((home / name).exists() for home in homes), name
