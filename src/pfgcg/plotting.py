"""The public name of `pfgcg.results.plotting`."""

from pfgcg.results.plotting import draw_heatmap, draw_network, plot, save_figure

__all__ = ["draw_heatmap", "draw_network", "plot", "save_figure"]
