"""Kernels can be called from Python, and run without numba's private parts or without numba."""

import json
import os
import subprocess
import sys

import numpy as np

from pfgcg.models.kernels.generator import new_generator, uniform

FITS = """
import json, warnings
import numpy as np
import pfgcg

warnings.simplefilter("ignore")
x = np.random.default_rng(0).standard_t(3, (44, 3))
x[1:, 1] += 0.8 * x[:-1, 0] + x[1:, 2]
x[7, 0] = np.nan
robust = {"model": "robust", "drivers": 0}
fits = [
    pfgcg.fit(x, seed=1, iterations=3, chains=1, **options)
    for options in [{}, robust | {"same_time": "loops"}, robust | {"groups": [0] * 22 + [1] * 22}]
]
found = [post.edge_probability.values.tolist() for post in fits]
"""


def printed_by(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    )


def test_python_can_call_an_inner_kernel():
    rng = new_generator(0)
    first, second = uniform(rng), uniform(rng)
    assert 0 < first < 1 and second != first == uniform(new_generator(0))


def test_as_ordinary_python_the_kernels_give_the_same_draws():
    interpreted = printed_by(FITS + "print(json.dumps(found))", NUMBA_DISABLE_JIT="1")
    compiled = {}
    exec(FITS, compiled)
    np.testing.assert_allclose(json.loads(interpreted.stdout), compiled["found"], atol=1e-6)


def test_another_layout_of_arrays_leads_to_plain_mode():
    script = """
from numba.core import types
from numba.core.datamodel import default_manager

model = default_manager.lookup(types.float64[:, ::1])
model._fields = model._fields[::-1]
from pfgcg.models.kernels import generator, jit
print(jit.IS_PLAIN, generator.uniform(generator.new_generator(0)))
"""
    run = printed_by(script)
    assert run.stdout.split() == ["True", str(uniform(new_generator(0)))]
    assert "compiles anew in each process" in run.stderr
