"""A figure of your own: each method's power against its false share, with a mark for each cell."""

from pfgcg_study.api import Plot


def draw(scores):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.75, 3), layout="constrained")
    panel = figure.subplots()
    means = scores.means.pivot(index=["method", "dataset"], columns="score", values="value")
    for method, rows in means.reindex(columns=["false_share", "power"]).groupby("method"):
        panel.plot(rows["false_share"], rows["power"], linestyle="", **scores.styles[method])
    panel.set(xlabel="False share", ylabel="Power")
    panel.legend()
    return figure  # or a DataFrame, for a table


PLOT = Plot(title="Power against false share", draw=draw, caption="A mark for each cell.")
