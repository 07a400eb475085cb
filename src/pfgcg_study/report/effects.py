"""For a data set with the key `effects`: effects, curves, responses and forecasts."""

import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

import pfgcg
from pfgcg.errors import InputError
from pfgcg_study.config.validation import refusal
from pfgcg_study.report.grids import with_interval
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.posteriors import shown_posteriors
from pfgcg_study.report.results import Results

_PLOTS = {
    "responses": ("responses", "The response to a shock of one SD, with a 90% band."),
    "variance": (
        "variance shares",
        "The share of each forecast error that a source's shocks make.",
    ),
    "forecast": ("forecasts", "Forecasts past the end of the data, with 90% intervals."),
}


def effect_items(results: Results, dataset: str) -> Iterator[Item]:
    """Of each posterior, and of each group if it has any."""
    asked = results.study.datasets[dataset].effects
    if asked is None:
        return
    asked = {"at": {}, "curves": []} | dict(asked)  # an older study.json has neither
    for shown in shown_posteriors(results, dataset):
        posterior, basis = shown.posterior, shown.basis
        groups = posterior.dataset["group"].values.tolist() if "group" in posterior.dataset else []
        for number, group in enumerate(groups or [None], 1):
            name = shown.name + f"-group{number}" * bool(groups)
            label = shown.label + f", {group}" * bool(groups)
            try:
                table = _effect_table(posterior, asked, group)
                curves = list(_curves(posterior, asked["curves"], group, name, label, basis))
            except InputError as error:
                raise refusal(("datasets", dataset, "effects"), str(error)) from error
            if not table.empty:
                yield _as_table(f"{name}-effects", f"{label}: effects", table, basis)
            yield from curves
            yield from _pictures(posterior, asked, group, name, label, basis)


def _effect_table(posterior: pfgcg.Posterior, asked: dict[str, Any], group: Any) -> pd.DataFrame:
    tables = []
    for source, target, *through in asked["of"]:
        at, steps = asked["at"].get(source), asked["steps"]
        effect = posterior.effect(source, target, steps, through or None, at=at, group=group)
        names = {"source": source, "target": target, "through": ", ".join(through)}
        if asked["at"]:
            names["at"] = "usual levels" if at is None else f"{at:g}"
        tables.append(effect.assign(**names)[[*names, *effect.columns.difference(names, False)]])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _as_table(name: str, title: str, table: pd.DataFrame, basis: str) -> Table:
    parts = [part for part in ("total", "direct", "mediated") if part in table]
    stubs = ["source", "target", *["through"] * (len(parts) > 1), *["at"] * ("at" in table)]
    cells = {column.capitalize(): table[column] for column in (*stubs, "step")}
    for part in parts:
        cells[part.capitalize()] = with_interval(table[[part, f"{part}_low", f"{part}_high"]])
    caption = (
        "How far the target moves after a shock that moves the source by one unit, with a 90% "
        f"interval. {basis}"
    )
    return Table(
        name, title, caption, pd.DataFrame(cells), table, len(stubs), folded=len(table) > 20
    )


def _curves(
    posterior: pfgcg.Posterior,
    pairs: list[list[str]],
    group: Any,
    name: str,
    label: str,
    basis: str,
) -> Iterator[Item]:
    caption = f"The direct effect of holding the source at each value, with a 90% band. {basis}"
    for number, (source, target) in enumerate(pairs, 1):
        title = f"{label}: {target} against {source}"
        figure = posterior.plot("curve", source=source, target=target, group=group)
        yield Picture(f"{name}-curve{number}", title, caption, figure, cropped=True)
        table = posterior.curve(source, target, group=group)
        cells = {"Value": table["value"].map("{:.3g}".format)}
        cells["Response"] = with_interval(table[["response", "low", "high"]])
        heading = f"{name}-curve{number}-values", title, caption
        yield Table(*heading, pd.DataFrame(cells), table, folded=True)


def _pictures(
    posterior: pfgcg.Posterior, asked: dict[str, Any], group: Any, name: str, label: str, basis: str
) -> Iterator[Item]:
    """A figure that this fit cannot give is replaced by the reason."""
    sources = list(dict.fromkeys(source for source, *_ in asked["of"])) or None
    for kind, (title, caption) in _PLOTS.items():
        options = {"source": sources} if kind == "responses" else {}
        heading = f"{name}-{kind}", f"{label}: {title}", f"{caption} {basis}"
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", pfgcg.DataWarning)
                figure = posterior.plot(kind, steps=asked["steps"], group=group, **options)
        except InputError as reason:
            hint = " In the config, the effects under `of` choose the sources." * bool(options)
            why = pd.DataFrame({"Not drawn": [f"{reason}{hint}"]})
            yield Table(*heading, why, why)
        else:
            notes = tuple(str(warning.message) for warning in caught)
            yield Picture(*heading, figure, notes, cropped=True)
