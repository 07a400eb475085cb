"""Links as heat maps, with a row for each target and a column for each source."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from pfgcg.results.plotting.labels import font, labels

_MOST_TICKS = 60


def draw_heatmap(ax: Axes, matrix: xr.DataArray, **style: Any) -> AxesImage:
    """Draw a (target, source) matrix. `style` goes to imshow; the default suits probabilities."""
    matrix = matrix.transpose("target", "source")
    style = {"cmap": "Blues", "vmin": 0.0, "vmax": 1.0, "interpolation": "nearest", **style}
    image = ax.imshow(matrix.values, **style)
    for axis, dim, rotation in ((ax.xaxis, "source", 90), (ax.yaxis, "target", 0)):
        ticks = np.arange(0, matrix.sizes[dim], -(-matrix.sizes[dim] // _MOST_TICKS))
        texts = labels(matrix[dim].values[ticks])
        size = float(np.clip(220 / len(ticks), 4.5, 9))
        axis.set_ticks(ticks, texts, rotation=rotation, fontsize=size, **font(texts))
        axis.set_label_text(dim)
    ax.tick_params(length=0)
    ax.grid(False)
    return image


def draw_lags(figure: Figure, lag_probability: xr.DataArray, shocks: xr.DataArray | None) -> None:
    """Fill an empty figure with one heat map for each lag, and one for any shared shocks."""
    maps = {}
    for lag in lag_probability["lag"].values:
        maps[f"lag {lag}" if lag else "same time"] = lag_probability.sel(lag=lag)
    if shocks is not None:
        maps["shared shock"] = shocks
    columns = len(maps) if len(maps) <= 4 else 3 if len(maps) in (5, 6, 9) else 4
    rows = -(-len(maps) // columns)
    side = float(np.clip(0.2 * lag_probability.sizes["source"], 2.4, 5.0))
    margin = 0.7 + 0.07 * max(map(len, labels(lag_probability["source"].values)))
    figure.set_size_inches(columns * side + margin + 0.9, rows * (side + 0.3) + margin)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(len(maps))]
    for index, (ax, title) in enumerate(zip(axes, maps, strict=True)):
        image = draw_heatmap(ax, maps[title])
        ax.set_title(title, fontsize=10)
        if index % columns:
            ax.set(yticks=[], ylabel="")
        if index + columns < len(maps):
            ax.set(xticks=[], xlabel="")
    figure.colorbar(image, ax=axes, label="probability", shrink=0.8 / rows**0.5)
