"""The result of a fit."""

import os
import warnings
from typing import Any

import pandas as pd
import xarray as xr

from pfgcg._util.arguments import flag, fraction, whole_number
from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.data.transform import Transform
from pfgcg.errors import ConvergenceWarning, InputError
from pfgcg.inference import curves, forecasting, prediction, responses
from pfgcg.inference.paths import MOST_STEPS
from pfgcg.models.parts.groups.view import of_group
from pfgcg.results import display, export
from pfgcg.results.differences import difference_table
from pfgcg.results.edges import at_false_discovery_rate, edge_table, likeliest, links_of
from pfgcg.results.storage import read_tree, trace_group, tree_of, write_tree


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
    def instant_probability(self) -> xr.DataArray:
        """(target, source), of `robust`: that source drives target within the step."""
        return self._of_robust("instant_probability")

    @property
    def link_probability(self) -> xr.DataArray:
        """(target, source), of `robust`: that source drives target at a lag or within the step."""
        return self._of_robust("link_probability")

    @property
    def pair_probability(self) -> xr.DataArray:
        """(target, source), of `robust`: that the two have any link, or share a shock."""
        return self._of_robust("pair_probability")

    @property
    def shock_probability(self) -> xr.DataArray:
        """(target, source), of `robust`: that the two share a shock. It is symmetric."""
        return self._of_robust("shock_probability")

    @property
    def shock_correlation(self) -> xr.DataArray:
        """(target, source), of `robust`: the posterior mean of the shocks' correlation matrix."""
        return self._of_robust("shock_correlation")

    def _of_robust(self, name: str) -> xr.DataArray:
        if name not in self.dataset:
            raise AttributeError(f"This model has no {name}. Fit with model='robust' to get it.")
        return self.dataset[name]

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
        """Describe the fit and what it found, and give the convergence verdict, in plain words."""
        attrs, count = self.dataset.attrs, self.dataset.sizes["source"]
        links = links_of(self.dataset)
        likely = links.probability.values > 0.5
        between = f"{likely.sum() - likely.trace()} between variables"
        if "instant_probability" in self.dataset:
            now = likely & (likeliest(links.by_lag.values, links.coefficient.values) == 0)
            unknown = likely & links.undirected
            between += f" ({now.sum()} within a step, {unknown.sum()} of unknown direction)"
        shared = int((self.dataset.get("shock_probability", xr.DataArray(0)) > 0.5).sum()) // 2
        lines = [
            f"Model {attrs['model']}: variables {count}, lags {attrs['lags']}, rows fitted "
            f"{attrs['rows']}, chains {attrs['chains']}, sweeps a chain {attrs['iterations']}, "
            f"seed {attrs['seed']}.",
            *self.notes,
            *str(attrs.get("findings", "")).splitlines(),
            f"Links with probability above 0.5: {between}, "
            f"{likely.trace()} from a variable to itself."
            + (f" Pairs that probably share a shock: {shared}." if shared else ""),
        ]
        if "held_out_mse" in attrs:
            lines.append(f"Held-out mean squared error: {attrs['held_out_mse']:.4g}.")
            if Transform.from_summary(self.dataset).changes_units:
                lines[-1] += " Compare it only with fits that have the same transform."
        return "\n".join([*lines, self.verdict])

    def edges(
        self,
        fdr: float | None = None,
        level: float = 0.9,
        *,
        timing: str = "any",
        min_effect: float | None = None,
        group: Any = None,
        self_links: bool = True,
    ) -> pd.DataFrame:
        """List the links, the most probable first, and the strongest first among those at 1.00.

        `lag` is a link's most probable lag, 0 for the same time, and `effect` its coefficient
        there. `strength` is its size over all lags and curves, given that it is there, in SDs of
        the target for one SD of the source. A same-time link whose direction is in doubt is listed
        once, its likelier way round, with `directed` False, the pair's probability, and the effect
        that it has if it runs that way. A likely shared shock is listed once too, with the `kind`
        "shock", no direction, and its correlation as the effect. After a fit with groups these are
        the shared links, and `groups` and `subjects` count those that probably have each.

        Args:
            fdr: Keep as many links as this Bayesian false discovery rate allows. Default: all.
            level: The mass of the credible interval from `effect_low` to `effect_high`.
            timing: Links at "any" time, only "lagged" ones, or only "instant" ones.
            min_effect: Give the probability that, at some lag, one SD of the source has a linear
                effect of at least so many SD of the target.
            group: List the links of this group.
            self_links: False leaves out the links from a variable to itself.
        """
        summary, draws = of_group(self._flagged(), self.draws, group)
        table = edge_table(summary, draws, fraction("level", level), timing, min_effect)
        return _chosen(table, fdr, self_links)

    def differences(
        self, fdr: float | None = None, level: float = 0.9, *, self_links: bool = True
    ) -> pd.DataFrame:
        """List the links by the probability that their effect differs between the fit's groups.

        `lag` is where it most probably does. Each group has its effect there, with an interval:
        `effect[DJF]`, `low[DJF]` and `high[DJF]` for the group DJF.

        Args:
            fdr: Keep as many links as this Bayesian false discovery rate allows. Default: all.
            level: The mass of the credible intervals.
            self_links: As for `edges`.
        """
        table = difference_table(self._flagged(), self.draws, fraction("level", level))
        return _chosen(table, fdr, self_links)

    def predict(self, data: Any, *, units: str | None = None, group: Any = None) -> pd.DataFrame:
        """Predict each row of one recording from the rows before it; NaN for the first `lags`.

        Args:
            data: The recording, in the units of the data that were given to `fit`.
            units: "data", or "fitted" for the series after their transform. The default is "data",
                but "fitted" after pfgcg or gated with only detrend, difference or deseasonalize.
            group: Use this group's effects in every row. By default a row has those of its season
                or period or, if its group is not known, the shared ones.
        """
        return prediction.predict(self._flagged(), data, units, group)

    def forecast(
        self,
        steps: int = 1,
        level: float = 0.9,
        data: Any = None,
        *,
        units: str | None = None,
        inputs: Any = None,
        group: Any = None,
    ) -> pd.DataFrame:
        """Forecast past the end of the data, with an interval that covers graph, weights and noise.

        If the data have a time axis, the column `time` goes on with it.

        Args:
            steps: How many rows ahead.
            level: The mass of the interval from `low` to `high`.
            data: One recording to go on from. Default: the one that was fitted.
            units: As for `predict`.
            inputs: The future of the fit's inputs and controls, in the data's units: a DataFrame
                with a row for each step, or by name a list of as many values, or one for all steps.
            group: As for `predict`.
        """
        steps, level = _steps(steps, 1), fraction("level", level)
        return forecasting.forecast(
            self._flagged(), self.draws, steps, level, data, units, inputs, group
        )

    def impulse_response(
        self,
        steps: int = 12,
        level: float = 0.9,
        *,
        source: Any = None,
        units: str = "data",
        group: Any = None,
    ) -> pd.DataFrame:
        """How every series responds to a shock of one SD in a source's noise, at step 0.

        Args:
            steps: How many rows after the shock.
            level: The mass of the credible band from `low` to `high`.
            source: The name or names to shock. Default: each in turn.
            units: "data" for the file's units, or "fitted" for the series after their transform.
                Only a log that `transform` asked for stays, so that 0.01 is about 1%; the column
                `transform` says so. Any other log or root is undone at the series' centre.
            group: As for `predict`.
        """
        steps, level = _steps(steps, 1), fraction("level", level)
        shocks = responses.Shocks(*self._for_effects(group), steps, units, "Impulse responses")
        return responses.impulse_responses(shocks, level, source)

    def effect(
        self,
        source: str,
        target: str,
        steps: int = 12,
        through: Any = None,
        *,
        at: float | None = None,
        level: float = 0.9,
        units: str = "data",
        group: Any = None,
    ) -> pd.DataFrame:
        """How far the target moves, by `step`, after a shock that moves the source by one unit.

        `total` goes along every path. With `through`, `direct` is what is left when those series
        are kept from responding, and `mediated` is the rest. Each has its `_low` and `_high`.

        Args:
            source: The series that is shocked at step 0.
            target: The one that responds.
            steps: How many rows after the shock.
            through: The name or names of the mediators.
            at: The source's level before the shock, as `curve` gives its values. The effect is
                then that of a small shock there. Default: over the levels that it usually has.
            level: The mass of the credible intervals.
            units: As for `impulse_response`, of both series.
            group: As for `predict`.
        """
        steps, level = _steps(steps, 0), fraction("level", level)
        shocks = responses.Shocks(*self._for_effects(group), steps, units, "Effects")
        return responses.effect(shocks, level, source, target, through, at)

    def curve(
        self, source: str, target: str, level: float = 0.9, *, group: Any = None
    ) -> pd.DataFrame:
        """The target's `response` to each `value` in the source's range, in the data's units.

        It is the direct effect, summed over the lags, of holding the source at that value and not
        at its median. A series that was differenced is in its changes.

        Args:
            source: The series that is held.
            target: The one that responds.
            level: The mass of the credible band from `low` to `high`.
            group: As for `predict`.
        """
        return curves.curve(*self._for_effects(group), source, target, fraction("level", level))

    def variance_decomposition(
        self, steps: int = 12, level: float = 0.9, *, units: str = "data", group: Any = None
    ) -> pd.DataFrame:
        """The `share` of each target's forecast error, `step` rows ahead, that is each source's.

        A target's shares sum to 1. Any hidden drivers count together, as one more source. So does
        what shocks share, unless the fit's `order` splits it.

        Args:
            steps: The longest horizon.
            level: The mass of the credible interval from `low` to `high`.
            units: As for `impulse_response`. With "data", a differenced series is taken in levels.
            group: As for `predict`.
        """
        steps, level = _steps(steps, 1), fraction("level", level)
        return responses.variance_shares(*self._for_effects(group), steps, level, units)

    def _flagged(self) -> xr.Dataset:
        """The summary, with a warning if results that come from it cannot be trusted."""
        if not self.converged:
            message = (
                "The fit has not converged, so this may change with the seed. See its verdict."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return self.dataset

    def _for_effects(self, group: Any) -> tuple[xr.Dataset, xr.Dataset | None]:
        differs = self.dataset.get("difference_probability")
        if group is None and differs is not None and (differs > 0.5).any():
            warn_of_data(
                "The groups differ, and this uses only the effects that they share. For those of "
                f"one, give group (--group): {quoted(self.dataset['group'].values.tolist())}."
            )
        # Format 3 holds one order for the links within a step, which a pilot chain chose.
        is_open = self.dataset.get("prefit_open_direction")
        if is_open is not None and (is_open * self.dataset["instant_probability"] > 0.5).any():
            warn_of_data(
                "This rests on one direction of a link within the step, which the data leave "
                "open. Fit again, to have a shared shock there, or give order."
            )
        return of_group(self._flagged(), self.draws, group)

    def plot(self, kind: str = "network", **options: Any) -> Any:
        """Draw the posterior. See `pfgcg.plotting.plot`."""
        from pfgcg.results.plotting import plot

        return plot(self, kind, **options)

    def to_csv(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write the list of links. See `pfgcg.export.to_csv`."""
        export.to_csv(self, path, **options)

    def to_networkx(self, **options: Any) -> Any:
        """Return the links as a directed graph. See `pfgcg.export.to_networkx`."""
        return export.to_networkx(self, **options)

    def to_tree(self) -> xr.DataTree:
        """Return what the file holds, in the groups that ArviZ expects."""
        return tree_of(self.dataset, self.draws, self.trace)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file, which `pfgcg.load`, xarray and ArviZ can open."""
        write_tree(self.to_tree(), path)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return display.html(self)


def _steps(steps: Any, least: int) -> int:
    if (steps := whole_number("steps", steps, least)) > MOST_STEPS:
        raise InputError(f"steps must be at most {MOST_STEPS:,}, not {steps:,}.")
    return steps


def _chosen(links: pd.DataFrame, fdr: float | None, self_links: bool) -> pd.DataFrame:
    if not flag("self_links", self_links):
        links = links[links["source"] != links["target"]].reset_index(drop=True)
    return links if fdr is None else at_false_discovery_rate(links, fraction("fdr", fdr))


def load(path: str | os.PathLike[str]) -> Posterior:
    """Read a posterior that `Posterior.save`, the command or a study wrote."""
    tree = read_tree(path)

    def group(name: str) -> xr.Dataset:
        dataset = tree[name].to_dataset().drop_encoding()
        used = {axis for array in dataset.data_vars.values() for axis in array.dims}
        return dataset.drop_dims(set(dataset.dims) - used)

    draws = group("posterior") if "posterior" in tree else None
    return Posterior(group("/"), draws, group(trace_group(tree.attrs["format_version"])))
