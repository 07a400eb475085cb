"""The model as the paper writes it, simulated forward in plain NumPy."""

from types import SimpleNamespace

import numpy as np


def gamma(rng, shape, rate=1.0, size=None):
    return np.maximum(rng.gamma(shape, size=size), 1e-100) / rate


def factor_prior(rng, lags, variables, factors):
    """Draw every hyperparameter and loading. The axis of length 2 is (theta, phi)."""
    shape = gamma(rng, 1.0, size=(lags, 2, variables))
    rate = gamma(rng, 1.0, size=(lags, 2, factors))
    c = gamma(rng, 1.0, size=lags)
    r = gamma(rng, 1 / factors, c[:, None], (lags, factors))
    loading = gamma(rng, shape[:, :, None, :], rate[..., None], (lags, 2, factors, variables))
    rates = np.einsum("lk,lki,lkj->lkij", r, loading[:, 0], loading[:, 1])
    return SimpleNamespace(shape=shape, rate=rate, c=c, r=r, loading=loading, rates=rates)


def joint_draw(rng, lags, variables, factors, threshold, rows):
    """Draw all unknowns, named as the sampler's state names them, and then a series."""
    prior = factor_prior(rng, lags, variables, factors)
    counts = rng.poisson(np.minimum(prior.rates, 1e17)).astype(float)
    graph = (counts.sum(axis=1) >= threshold).swapaxes(0, 1).reshape(variables, -1)
    psi = gamma(rng, 1.0, size=graph.shape)
    weight = graph * rng.standard_normal(graph.shape) / np.sqrt(psi)
    noise = gamma(rng, 1.0, size=variables)
    series = rng.standard_normal((lags + rows, variables))
    for t in range(lags, lags + rows):
        series[t] = weight @ series[t - lags : t][::-1].ravel() + series[t] / np.sqrt(noise)
    unknowns = {
        "graph": graph,
        "weight": weight,
        "weight_precision": psi,
        "noise_precision": noise,
        "counts": np.stack([counts.sum(axis=3), counts.sum(axis=2)], axis=1),
        "factor_counts": counts.sum(axis=(2, 3)),
        "loading_total": prior.loading.sum(axis=-1),
        "loading_shape": prior.shape,
        "loading_rate": prior.rate,
        "factor_weight": prior.r,
        "factor_rate": prior.c,
    }
    return unknowns, series
