"""A linear network with the everyday departures of real series, each with a strength to sweep.

x[t] = B x[t] + sum over lags of A[lag] x[t - lag] + shocks[t], in months and arbitrary units.
A strength of 0 is off, and 1 is plain to see in a plot. Each departure has a random stream of its
own, so that one seed gives the same shocks, and the same other departures, at every strength.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pfgcg.errors import InputError
from pfgcg_study.datasets.var import spectral_radius
from pfgcg_study.options import Options, choice, flag, integer, number, positive
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr

Generator = np.random.Generator
# From the values (time, variable), a strength and a random stream to the changed values.
Departure = Callable[[np.ndarray, float, Generator], np.ndarray]

_BURN_IN, _ATTEMPTS, _LARGEST_RADIUS = 200, 200, 0.95


def coupled_shocks(count: int, strength: float, rng: Generator) -> np.ndarray:
    """The series come in couples, whose shocks correlate at 0.4 to 0.7, of either sign."""
    first, second = rng.permutation(count)[: count // 2 * 2].reshape(2, -1)
    mixing, correlation = np.eye(count), strength * _signed(rng, 0.4, 0.7, len(first))
    mixing[second, first], mixing[second, second] = correlation, np.sqrt(1 - correlation**2)
    return mixing


def chained_shocks(count: int, strength: float, rng: Generator) -> np.ndarray:
    """Along a chain, neighbours' shocks correlate at 0.6, and those two apart at 0.36."""
    place = rng.permutation(count)
    return np.linalg.cholesky((0.6 * strength) ** np.abs(place[:, None] - place))


def dense_shocks(count: int, strength: float, rng: Generator) -> np.ndarray:
    """All shocks correlate, by a random matrix in which a third of their variance is their own."""
    loadings = strength * rng.standard_normal((count, count)) * np.sqrt(2 / count)
    covariance = np.eye(count) + loadings @ loadings.T
    return np.linalg.cholesky(covariance) / np.sqrt(covariance.diagonal())[:, None]


def twin_shocks(count: int, strength: float, rng: Generator) -> np.ndarray:
    """Along a chain, neighbours' shocks are nearly identical, and correlate at 0.95."""
    return chained_shocks(count, strength * 0.95 / 0.6, rng)


def heavy_tails(shocks: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """Student-t shocks with 3 degrees of freedom, which are 2 + 1 / strength."""
    degrees = 2 + 1 / strength
    return shocks * np.sqrt((degrees - 2) / rng.chisquare(degrees, shocks.shape))


def common_shocks(shocks: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """A white shock that all series share, 0.5 to 1.5 times as large as their own."""
    loadings = strength * rng.uniform(0.5, 1.5, shocks.shape[1])
    return shocks + rng.standard_normal((len(shocks), 1)) * loadings


def volatility(shocks: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """The log of the shocks' size wanders: with an SD of 0.7 together, and of 0.4 apart."""
    paths = _wandering(rng, (len(shocks), 1 + shocks.shape[1]), 0.97)
    return shocks * np.exp(strength * (0.7 * paths[:, :1] + 0.4 * paths[:, 1:]))


def hidden_driver(shocks: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """An unseen AR(1) series, with memory 0.9, pushes half the series by 0.5 to 1 shock."""
    loadings = strength * _signed(rng, 0.5, 1, shocks.shape[1]) * _half(rng, shocks.shape[1])
    return shocks + _wandering(rng, (len(shocks), 1), 0.9) * loadings


def delayed_driver(shocks: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """Another such driver, which reaches each of its series after 0, 1 or 2 steps."""
    pushes = hidden_driver(np.zeros_like(shocks), strength, rng)
    return shocks + np.column_stack([np.roll(push, rng.integers(3)) for push in pushes.T])


def seasons(values: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """A yearly wave of 0.5 to 2 SD, and a half-yearly one, in each series' own phase."""
    angle, count = 2 * np.pi * np.arange(len(values))[:, None] / 12, values.shape[1]
    first, second = rng.uniform(0, 2 * np.pi, (2, count))
    wave = np.sin(angle + first) + 0.3 * np.sin(2 * angle + second)
    return values + strength * rng.uniform(0.5, 2, count) * wave


def drift(values: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """A trend plus a random walk in each series, together of 0.5 to 1.5 SD."""
    walk = rng.standard_normal(values.shape).cumsum(axis=0) / np.sqrt(len(values))
    path = walk + np.linspace(0, 2, len(values))[:, None] * rng.standard_normal(values.shape[1])
    return values + strength * rng.uniform(0.5, 1.5, values.shape[1]) * path / path.std(axis=0)


def level_shift(values: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """On one date, half the series step by 1 to 3 SD."""
    after = np.arange(len(values))[:, None] > rng.uniform(0.2, 0.8) * len(values)
    steps = _signed(rng, 1, 3, values.shape[1]) * _half(rng, values.shape[1])
    return values + strength * after * steps


def sensor_noise(values: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """White noise of 0.4 SD on the readings."""
    return values + 0.4 * strength * rng.standard_normal(values.shape)


def outliers(values: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """In 1% of the rows, about half the readings are off by 4 to 8 SD, the same way."""
    hit = (rng.random((len(values), 1)) < 0.01) & (rng.random(values.shape) < 0.5)
    signs = rng.choice([-1, 1], (len(values), 1))
    return values + strength * hit * signs * rng.uniform(4, 8, values.shape)


def skew(values: np.ndarray, strength: float, rng: Generator) -> np.ndarray:
    """Positive readings, whose logs are the series with an SD of 0.5 to 1."""
    return np.exp(strength * rng.uniform(0.5, 1, values.shape[1]) * values / values.std(axis=0))


# In the order in which they act. Each of the first lot gives a matrix that mixes the shocks, and
# has its greatest strength beside it. The last lot does not pass through the network.
MIXINGS = {coupled_shocks: 1.4, chained_shocks: 1.6, dense_shocks: 10, twin_shocks: 1.05}
OF_SHOCKS = (heavy_tails, common_shocks, volatility, hidden_driver, delayed_driver)
OF_READINGS = (seasons, drift, level_shift, sensor_noise, outliers, skew)
STRENGTHS = ("instant_links", *(part.__name__ for part in (*OF_SHOCKS, *OF_READINGS, *MIXINGS)))
_MOST = {part.__name__: most for part, most in MIXINGS.items()}
#: The levels of the key `departure`, and what each switches on.
NAMED = {
    "clean": (),
    **{name: (name,) for name in STRENGTHS},
    "four_at_once": ("hidden_driver", "instant_links", "volatility", "seasons"),
}


def strengths(options: Options) -> Options:
    """The options, with `departure` turned into the strengths that it names."""
    strength = 1 if options.get("strength") is None else options["strength"]
    return options | dict.fromkeys(NAMED[options.get("departure") or "clean"], strength)


def network(rng: Generator, options: Options) -> tuple[np.ndarray, np.ndarray]:
    """Stable weights: A (lag, target, source), and the same-time B, which has no cycle."""
    count, order = options["variables"], options["order"]
    pairs = np.argwhere(~np.eye(count, dtype=bool))
    for _ in range(_ATTEMPTS):
        lagged, instant = np.zeros((order, count, count)), np.zeros((count, count))
        lagged[0] = np.diag(rng.uniform(0.2, 0.6, count))
        targets, sources = rng.permutation(pairs)[: round(options["links"] * count)].T
        weights = _signed(rng, options["weight_low"], options["weight_high"], len(targets))
        lagged[rng.integers(order, size=len(targets)), targets, sources] = weights
        rank = rng.permutation(count)
        forward = pairs[rank[pairs[:, 0]] > rank[pairs[:, 1]]]
        targets, sources = rng.permutation(forward)[: 2 * count // 3].T
        instant[targets, sources] = options["instant_links"] * _signed(rng, 0.3, 0.7, len(targets))
        if spectral_radius(np.linalg.solve(np.eye(count) - instant, lagged)) < _LARGEST_RADIUS:
            return lagged, instant
    raise InputError("No stable network was found. Lower links, the weights or instant_links.")


def build(request: Request) -> xr.Dataset:
    import pandas as pd

    from pfgcg_study.files.datafile import dataset

    options = strengths(request.options)
    if options["in_turn"] and (given := [name for name in STRENGTHS if options[name]]):
        given.pop(request.replicate % len(given))
        options = options | dict.fromkeys(given, 0)
    count, length, order = options["variables"], options["length"], options["order"]
    rng, for_network, *streams = np.random.default_rng(request.seed).spawn(
        2 + len(OF_SHOCKS + OF_READINGS) + len(MIXINGS)
    )
    mixing = np.eye(count)
    for part, stream in zip(MIXINGS, streams[-len(MIXINGS) :], strict=True):
        if strength := options[part.__name__]:
            mixing = part(count, strength, stream) @ mixing

    def departed(values: np.ndarray, departures: tuple[Departure, ...]) -> np.ndarray:
        for departure in departures:
            stream, strength = streams.pop(0), options[departure.__name__]
            values = departure(values, strength, stream) if strength else values
        return values

    lagged, instant = network(for_network, options)
    spread = np.linalg.inv(np.eye(count) - instant)
    shocks = rng.standard_normal((_BURN_IN + length, count)) @ mixing.T
    values = departed(shocks, OF_SHOCKS) @ spread.T
    for row in range(order, len(values)):
        values[row] += spread @ np.einsum("lts,ls->t", lagged, values[row - order : row][::-1])
    values = values[_BURN_IN:]
    # Arbitrary units, so that no method can read a direction off the series' sizes.
    scale, units = values.std(axis=0), 10 ** rng.uniform(-1, 1, count)
    values = departed(values / scale, OF_READINGS) * units
    months = pd.date_range(f"{max(2020 - length // 12, 1700)}", periods=length, freq="MS")
    gain = units / scale
    data = dataset(
        values,
        np.asarray(lagged.any(axis=0)),
        time=months,
        coefficient=lagged * gain[:, None] / gain,
    )
    is_shared = (np.abs(mixing @ mixing.T) > 1e-12) | bool(options["common_shocks"])
    np.fill_diagonal(is_shared, False)
    return data.assign(
        instant_truth=(("target", "source"), (instant != 0).astype(np.int8)),
        shock_truth=(("target", "source"), is_shared.astype(np.int8)),
    )


def check(options: Options) -> None:
    if options["strength"] is not None and not options["departure"]:
        raise InputError("`strength` is that of a `departure`. Name one.")
    for name in NAMED[options["departure"] or "clean"]:
        if options[name]:
            raise InputError(f"{name} is given both as a key and by `departure`. Drop the key.")
        if strengths(options)[name] > _MOST.get(name, np.inf):
            raise InputError(f"The strength of {name} can be {_MOST[name]} at most.")
    if options["weight_low"] > options["weight_high"]:
        raise InputError("weight_low must not exceed weight_high.")
    if options["links"] > options["variables"] - 1:
        raise InputError(f"links={options['links']} must be below the number of variables.")


def _signed(rng: Generator, low: float, high: float, count: int) -> np.ndarray:
    return rng.uniform(low, high, count) * rng.choice([-1, 1], count)


def _half(rng: Generator, count: int) -> np.ndarray:
    return rng.permutation(count) < count / 2


def _wandering(rng: Generator, shape: tuple[int, int], memory: float) -> np.ndarray:
    """Independent AR(1) paths of variance 1."""
    paths = rng.standard_normal(shape)
    for row in range(1, len(paths)):
        paths[row] = memory * paths[row - 1] + np.sqrt(1 - memory**2) * paths[row]
    return paths


KIND = Kind(
    label="Stressed network",
    build=build,
    size=lambda options: Size(options["variables"], options["length"]),
    options={
        "length": integer(1000, "Rows, T, which are months.", minimum=24, maximum=6000),
        "variables": integer(12, "Variables, N.", minimum=2),
        "links": number(1.5, "Lagged links between series, for each series. May be 0.", minimum=0),
        "order": integer(2, "Each link acts at one lag, drawn from 1 to this.", maximum=_BURN_IN),
        "weight_low": positive(0.15, "The least size of a lagged link, of either sign."),
        "weight_high": positive(0.35, "The greatest."),
        "departure": choice(
            None,
            "One of the keys below by name, so that a list of them is a factor. `four_at_once` is "
            "a hidden driver, same-time links, changing volatility and seasons.",
            list(NAMED),
        ),
        "strength": number(None, "That of `departure`. By default 1.", minimum=0, maximum=10),
        "in_turn": flag(False, "Each replicate has just one of the departures that are given."),
        "instant_links": number(
            0, "Strength. At 1: two same-time links of 0.3 to 0.7 for three series.", minimum=0
        ),
        **{
            part.__name__: number(0, f"Strength. At 1: {part.__doc__}", minimum=0, maximum=10)
            for part in OF_SHOCKS + OF_READINGS
        },
        **{
            part.__name__: number(0, f"Strength. At 1: {part.__doc__}", minimum=0, maximum=most)
            for part, most in MIXINGS.items()
        },
    },
    check=check,
)
