"""The result of a fit."""

import json
import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import fraction, listed, whole_number
from pfgcg._util.caution import warn_of_data
from pfgcg.data.design import centre_of
from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError
from pfgcg.inference.prediction import RECENT_WINDOWS, predict_rows, simulate_ahead
from pfgcg.results.edges import at_false_discovery_rate, edge_table
from pfgcg.results.storage import read_tree, write_tree


class Posterior:
    """Which series drive which, and how sure one can be. `pfgcg.fit` and `pfgcg.load` make it.

    Attributes:
        dataset: The summary of every link, with the settings and the verdict as attributes.
        draws: The stored draws by chain and draw, or None if they were not kept.
        trace: Errors and counts of links by chain and sweep, burn-in included.
    """

    def __init__(self, dataset: xr.Dataset, draws: xr.Dataset | None, trace: xr.Dataset) -> None:
        self.dataset, self.draws, self.trace = dataset, draws, trace

    @property
    def edge_probability(self) -> xr.DataArray:
        """(target, source): the probability that source drives target at some lag."""
        return self.dataset["edge_probability"]

    @property
    def lag_probability(self) -> xr.DataArray:
        """(lag, target, source): the probability of each link at each lag, counted from 1."""
        return self.dataset["lag_probability"]

    @property
    def coefficient(self) -> xr.DataArray:
        """(lag, target, source): the posterior mean of the linear effect, in the data's units."""
        return self.dataset["coefficient"]

    @property
    def converged(self) -> bool:
        """Whether the chains mixed well enough for the link probabilities to be trusted."""
        return bool(self.dataset.attrs["converged"])

    @property
    def verdict(self) -> str:
        """The convergence verdict in words."""
        return str(self.dataset.attrs["verdict"])

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read, changed, chosen or doubted on the way."""
        return tuple(filter(None, str(self.dataset.attrs["notes"]).split("\n")))

    def summary(self) -> str:
        """Describe the fit and give the convergence verdict, in plain words."""
        attrs, count = self.dataset.attrs, self.dataset.sizes["source"]
        likely = self.edge_probability.values > 0.5
        lines = [
            f"Model {attrs['model']}: variables {count}, lags {attrs['lags']}, rows fitted "
            f"{attrs['rows']}, chains {attrs['chains']}, sweeps a chain {attrs['iterations']}, "
            f"seed {attrs['seed']}.",
            *self.notes,
            *str(attrs.get("findings", "")).splitlines(),
            f"Links with probability above 0.5: {likely.sum() - likely.trace()} between variables, "
            f"{likely.trace()} from a variable to itself.",
        ]
        if "held_out_mse" in attrs:
            lines.append(f"Held-out mean squared error: {attrs['held_out_mse']:.4g}.")
        return "\n".join([*lines, self.verdict])

    def edges(self, fdr: float | None = None, level: float = 0.9) -> pd.DataFrame:
        """List the links, the most probable first.

        `lag` is a link's most probable lag, and `effect` its coefficient there.

        Args:
            fdr: Keep as many links as this Bayesian false discovery rate allows. Default: all.
            level: The mass of the credible interval from `effect_low` to `effect_high`.
        """
        table = edge_table(self.dataset, self.draws, fraction("level", level))
        return table if fdr is None else at_false_discovery_rate(table, fraction("fdr", fdr))

    def predict(self, data: Any) -> pd.DataFrame:
        """Predict each row of one recording from the rows before it; NaN for the first `lags`."""
        recording, centre = self._prepare(data)
        scale, lags = self.dataset["scale"].values, self.dataset.sizes["lag"]
        values = pd.DataFrame((recording.arrays[0] - centre) / scale).ffill().fillna(0).to_numpy()
        summary = self.dataset.assign(coefficient=self.coefficient * (scale / scale[:, None]))
        predicted = np.full(values.shape, np.nan)
        rows = np.arange(lags, len(values))
        predicted[lags:] = predict_rows(self.dataset.attrs["model"], summary, values, rows)
        return pd.DataFrame(predicted * scale + centre, recording.times[0], recording.variables)

    def forecast(self, steps: int = 1, level: float = 0.9, data: Any = None) -> pd.DataFrame:
        """Forecast past the end of the data, with an interval that covers graph, weights and noise.

        Args:
            steps: How many rows ahead.
            level: The mass of the interval from `low` to `high`.
            data: One recording to go on from. Default: the one that was fitted.
        """
        steps, level = whole_number("steps", steps, 1), fraction("level", level)
        if self.dataset.attrs["model"] != "pfgcg":
            raise InputError("Forecasts are for the linear model. Fit with model='pfgcg'.")
        if self.draws is None:
            raise InputError("Forecasts need the draws. Fit with keep='draws'.")
        if data is not None:
            recording, centre = self._prepare(data)
            recent = recording.arrays[0][-RECENT_WINDOWS * self.dataset.sizes["lag"] :]
        elif self.dataset.sizes["recording"] == 1:
            self._warn_if_preprocessed()
            recent, centre = self.dataset["recent"].values, self.dataset["mean"].values[0]
        else:
            raise InputError("Several recordings were fitted. Pass the one to forecast as data.")
        table = simulate_ahead(
            self.draws, recent - centre, steps, level, self.dataset.attrs["seed"]
        )
        return table.add(np.tile(centre, steps), axis=0).reset_index()

    def plot(self, kind: str = "network", **options: Any) -> Any:
        """Draw the posterior. See `pfgcg.plotting.plot`."""
        from pfgcg.results.plotting import plot

        return plot(self, kind, **options)

    def to_csv(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the list of links. See `pfgcg.export.to_csv`."""
        from pfgcg.results.export import to_csv

        to_csv(self, path, **options)

    def to_networkx(self, **options: Any) -> Any:
        """Return the links as a directed graph. See `pfgcg.export.to_networkx`."""
        from pfgcg.results.export import to_networkx

        return to_networkx(self, **options)

    def to_tree(self) -> xr.DataTree:
        """Return what the file holds, in the groups that ArviZ expects."""
        groups = {"/": self.dataset, "posterior": self.draws, "sample_stats": self.trace}
        return xr.DataTree.from_dict({k: v for k, v in groups.items() if v is not None})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file, which `pfgcg.load`, xarray and ArviZ can open."""
        write_tree(self.to_tree(), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from pfgcg.results.display import html

        return html(self)

    def _prepare(self, data: Any) -> tuple[Recordings, np.ndarray]:
        """Treat new data as the fitted data were treated. Return them with their centre."""
        from pfgcg.data.preprocess import preprocess
        from pfgcg.data.reading import read

        given, names = read(data), tuple(self.dataset["source"].values.tolist())
        if len(given.arrays) != 1:
            raise InputError(f"These data hold {len(given.arrays)} recordings. Give one at a time.")
        if isinstance(data, np.ndarray) and len(given.variables) == len(names):
            columns = list(range(len(names)))
        elif missing := [name for name in names if name not in given.variables]:
            raise InputError(f"The data lack {listed(map(repr, missing))}, which the fit needs.")
        else:
            columns = [given.variables.index(name) for name in names]
        given = Recordings((given.arrays[0][:, columns],), names, given.times, given.labels)
        given = preprocess(given, **self._preprocessing())
        self._warn_if_preprocessed()
        if len(given.arrays[0]) < self.dataset.sizes["lag"]:
            raise InputError(f"Give at least {self.dataset.sizes['lag']} rows, one for each lag.")
        own = self.dataset.sizes["recording"] > 1 and self.dataset.attrs["standardize"]
        return given, centre_of(given.arrays[0]) if own else self.dataset["mean"].values[0]

    def _preprocessing(self) -> dict[str, Any]:
        return dict(json.loads(self.dataset.attrs["preprocessing"]))

    def _warn_if_preprocessed(self) -> None:
        if steps := self._preprocessing():
            message = f"These are values of the series after {listed(steps)}, as they were fitted."
            warn_of_data(message)


def load(path: str | os.PathLike[str]) -> Posterior:
    """Read a posterior that `Posterior.save`, the command or a study wrote."""
    tree = read_tree(path)

    def group(name: str) -> xr.Dataset:
        dataset = tree[name].to_dataset().drop_encoding()
        used = {axis for array in dataset.data_vars.values() for axis in array.dims}
        return dataset.drop_dims(set(dataset.dims) - used)

    return Posterior(
        group("/"), group("posterior") if "posterior" in tree else None, group("sample_stats")
    )
