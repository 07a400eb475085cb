import re
from importlib import import_module

import numpy as np
from studies import PROJECT

import pfgcg
from pfgcg.models.robust.sampler import RobustSampler

PAGE = (PROJECT / "docs/code-map.md").read_text(encoding="utf-8")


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
        homes = (PROJECT, *(PROJECT / "src").iterdir())
        assert any((home / name).exists() for home in homes), name
