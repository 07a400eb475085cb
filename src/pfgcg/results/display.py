"""A posterior's strongest links, as text for a terminal and as HTML for a notebook."""

import unicodedata
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pfgcg._util.text import for_html, one_line
from pfgcg.results.differences import effect_columns
from pfgcg.results.edges import is_shock
from pfgcg.results.fitted import Fitted

_TOP, _TOP_DIFFERENCES = 15, 5
_MOST_GROUPS = 6  # whose effects fit in one row
_CELL_STYLE = "text-align: right; padding: 0.2em 0.6em"


def links_text(posterior: Fitted, top: int | None = None, **choices: Any) -> str:
    """The links between variables, then those from a variable to itself. See `edges`."""
    sections = _sections(posterior, top, **choices)
    return "\n\n".join(f"{title}:\n{table_text(table)}" for title, table in sections)


def table_text(table: pd.DataFrame) -> str:
    """Aligned columns: names to the left and numbers to the right."""
    if table.empty:
        return "  none"
    if "time" in table:
        table = table.assign(time=table["time"].astype(str))
    columns = []
    for name, values in table.items():
        cells = [str(name)] + [f"{v:.5g}" if isinstance(v, float) else one_line(v) for v in values]
        widest = max(map(_width, cells))
        pads = [" " * (widest - _width(cell)) for cell in cells]
        left = name in ("source", "target", "variable", "with", "transform")
        columns.append([c + p if left else p + c for c, p in zip(cells, pads, strict=True)])
    return "\n".join(("  " + "  ".join(row)).rstrip() for row in zip(*columns, strict=True))


def html(posterior: Fitted) -> str:
    """The verdict, the strongest links, and what was read and fitted."""
    colour = "#2e7d32" if posterior.converged else "#c62828"
    # The classes keep a notebook from setting names as formulas.
    parts = [
        '<div class="tex2jax_ignore mathjax_ignore">',
        f'<p style="border-left: 4px solid {colour}; padding-left: 0.6em">'
        f"{for_html(posterior.verdict)}</p>",
    ]
    for title, table in _sections(posterior, 10):
        parts.append(f"<p><b>{for_html(title)}</b></p><table><thead><tr>")
        parts += [f'<th style="{_CELL_STYLE}">{for_html(name)}</th>' for name in table]
        parts.append("</tr></thead><tbody>")
        for row in table.to_dict("records"):
            parts += ["<tr>", *(_cell(name, value) for name, value in row.items()), "</tr>"]
        parts.append("</tbody></table>")
    about = posterior.summary().removesuffix(posterior.verdict).splitlines()
    parts += ["<ul>", *(f"<li>{for_html(line)}</li>" for line in about), "</ul></div>"]
    return "".join(parts)


def _cell(column: str, value: object) -> str:
    style = _CELL_STYLE
    if column == "probability":
        share = f"{float(str(value)):.0%}"
        style += f"; background: linear-gradient(90deg, #4292c655 {share}, transparent {share})"
    return f'<td style="{style}">{for_html(value)}</td>'


def _sections(
    posterior: Fitted, top: int | None, fdr: float | None = None, level: float = 0.9, **choices: Any
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Self-links are nearly always sure, so in one list they would crowd out the rest."""
    edges = posterior.edges(fdr=fdr, level=level, **choices)
    most = top or (_TOP if fdr is None else len(edges))
    to_itself = edges["source"] == edges["target"]
    kinds = {"links between variables": edges[~to_itself & ~is_shock(edges)]}
    if is_shock(edges).any():
        kinds["shared shocks"] = edges[is_shock(edges)]
    if self_links := choices.get("self_links", True):
        kinds["links from a variable to itself"] = edges[to_itself]
    for kind, links in kinds.items():
        if fdr is None:
            title = f"Strongest {kind}"
        else:
            title = f"{kind.capitalize()} at a false discovery rate of {fdr:g}"
        if (group := choices.get("group")) is not None:
            title += f", in {one_line(group)}"
        if least := choices.get("min_effect"):
            title += f", with an effect of {least:g} SD or more"
        if len(links) > most:
            title += f" ({most} of {len(links):,})"
        if len(links) or fdr is not None:
            yield title, _formatted(links.head(most), level)
    if "difference_probability" in posterior.dataset and choices.get("group") is None:
        yield _differences(posterior, top, fdr, level, self_links)


def _differences(
    posterior: Fitted, top: int | None, fdr: float | None, level: float, self_links: bool
) -> tuple[str, pd.DataFrame]:
    links = posterior.differences(fdr, level, self_links=self_links)
    groups = posterior.dataset["group"].values
    title = "Likeliest differences between the groups"
    if fdr is not None:
        title = f"Differences between the groups at a false discovery rate of {fdr:g}"
    links = links.head(top or (_TOP_DIFFERENCES if fdr is None else len(links)))
    table = links[["source", "target"]].assign(
        probability=[f"{value:.3f}" for value in links["probability"]],
        lag=links["lag"].mask(is_shock(links), "shock") if is_shock(links).any() else links["lag"],
    )
    if len(groups) > _MOST_GROUPS:
        return title, table
    for group in groups:
        effects, lows, highs = (links[name] for name in effect_columns(group))
        cells = [_signed(effect) for effect in effects]
        if lows.notna().all():
            cells = [f"{c} {_interval(a, b)}" for c, a, b in zip(cells, lows, highs, strict=True)]
        table[f"in {one_line(group)}"] = cells
    return title, table


def _formatted(links: pd.DataFrame, level: float) -> pd.DataFrame:
    table = links[["source", "target"]].assign(
        probability=[f"{value:.3f}" for value in links["probability"]],
        lag=links["lag"],
        effect=[_signed(value) for value in links["effect"]],
    )
    if links["effect_low"].notna().all():
        bounds = zip(links["effect_low"], links["effect_high"], strict=True)
        table[f"{100 * level:g}% interval"] = [_interval(low, high) for low, high in bounds]
    if len(links) and is_shock(links).all():
        names = {"source": "variable", "target": "with", "effect": "correlation"}
        return table.drop(columns="lag").rename(columns=names)
    if "strength" in links:
        table["strength"] = [f"{value:.2f}" for value in links["strength"]]
    for count in ("groups", "subjects"):
        if count in links:
            table[count] = links[count]
    if "directed" in links and not links["directed"].all():
        table["direction"] = ["" if directed else "unknown" for directed in links["directed"]]
    return table


def _interval(low: float, high: float) -> str:
    return f"[{_signed(low)}, {_signed(high)}]"


def _signed(value: float) -> str:
    return f"{value:+#.3g}".rstrip(".") if value else "0"


def _width(text: str) -> int:
    """Columns on a terminal: two for a Chinese character, none for a combining accent."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)
