"""How each chain moved, sweep by sweep."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

_TITLES = {
    "train_mse": "training MSE",
    "held_out_mse": "held-out MSE",
    "links": "links on",
    "active_factors": "active factors",
}
_MOST_POINTS = 2_000


def draw_traces(figure: Figure, trace: xr.Dataset, burn_in: int) -> None:
    """Fill an empty figure with a panel for each traced figure and a line for each chain."""
    names = [name for name in _TITLES if name in trace and np.isfinite(trace[name]).any()]
    figure.set_size_inches(7.5, 0.9 + 1.6 * len(names))
    axes = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    shown = trace.isel(sweep=slice(None, None, -(-trace.sizes["sweep"] // _MOST_POINTS)))
    for ax, name in zip(axes, names, strict=True):
        values = shown[name].transpose("chain", "sweep").values
        for chain, line in enumerate(values):
            ax.plot(shown["sweep"], line, linewidth=0.6, alpha=0.8, label=f"chain {chain}")
        ax.axvspan(0, burn_in, color="0.92", zorder=0, label="burn-in")
        # The first sweeps lie far out and would flatten the rest.
        settled = values[:, values.shape[1] // 20 :]
        low, high = float(np.nanmin(settled)), float(np.nanmax(settled))
        if high > low:
            ax.set_ylim(low - 0.15 * (high - low), high + 0.15 * (high - low))
        ax.set_ylabel(_TITLES[name])
        ax.margins(x=0)
    axes[-1].set_xlabel("sweep")
    handles, texts = axes[0].get_legend_handles_labels()
    figure.legend(handles, texts, loc="outside upper center", ncols=6, frameon=False, fontsize=8)
