"""The core of `gated` and `robust`: one sparse regression for each target, tied by a graph prior.

    y[t, i] = sum over the terms c that target i uses of beta[i, c] x_c[t] + noise[t, i]
    noise[t, i] ~ Normal(0, 1 / (lambda[i] w[t, i]))

A term may be another series at lag 0, which the core draws wherever it lies on no loop.
Parts add columns x_c, change the row weights w, and append steps to the sweep. The core names none
of them. Read `evidence.py` first, then `pair_draw.py` and `sweep.py`. docs/equations.md has the
whole model.
"""
