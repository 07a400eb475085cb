import re
from importlib import import_module

import numpy as np
import pytest
from studies import PROJECT

import pfgcg
from pfgcg.models.robust.sampler import RobustSampler

PAGE = (PROJECT / "docs/code-map.md").read_text(encoding="utf-8")


def test_the_example_adds_a_part(tmp_path, monkeypatch):
    monkeypatch.setattr(RobustSampler, "PARTS", RobustSampler.PARTS)  # to be put back
    (tmp_path / "weekly.py").write_text(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1])
    monkeypatch.syspath_prepend(tmp_path)
    import_module("weekly")
    x = np.random.default_rng(0).normal(size=(400, 7))
    x[::7, :6] += 3
    x[:, 1] += 0.7 * x[:, 0]  # so that pilots run
    post = pfgcg.fit(x[:-1], model="robust", without="seasons", seed=0)
    assert "Every seventh row stands out in 'x0', 'x1'" in post.summary()
    assert post.dataset["weekly_probability"][6] < 0.5
    assert post.dataset["prefit_driver_evidence"][0] < 0
    assert post.forecast()["forecast"][0] == pytest.approx(3, abs=0.5)  # row 399 is a seventh
    assert post.predict(x).iloc[-1, 0] == pytest.approx(3, abs=0.5)


def test_every_file_on_the_map_exists():
    rows = re.findall(r"^\| (.*?) \|", PAGE, re.MULTILINE)
    for name in re.findall(r"`(.*?)`", " ".join(rows)):
        homes = (PROJECT, *(PROJECT / "src").iterdir())
        assert any((home / name).exists() for home in homes), name
