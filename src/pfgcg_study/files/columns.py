"""The columns of metrics.csv."""

KEYS = ["dataset", "replicate", "method", "lag", "setting"]
METRICS = [
    *("auroc", "auprc", "auroc_offdiag", "auprc_offdiag", "shd", "shd_median_graph"),
    *("ce", "brier", "mse", "seconds"),
]
LAG_METRICS = ["lag_auroc", "lag_auprc"]
#: The column of each count of links, from which shares can be pooled.
COUNTS = {
    "kept": "links_kept",
    "kept_true": "links_kept_true",
    "true": "links_true",
    "absent": "links_absent",
}
COLUMNS = [
    *(*KEYS, "selected", "status", *METRICS, "best_lag", "unmixed", "max_rhat", *LAG_METRICS),
    *("iterations", "seed", "file", "refit_file", "false_share", "power", "pair_false_share"),
    *("pair_power", "any_kept", "direction", "sweep_seconds", "chains", "f1"),
    *("false_positive_rate", *COUNTS.values(), "probabilistic", "repeat", "variant"),
]
#: What a metric of one's own cannot be called.
RESERVED = (*COLUMNS, "entry", "headline", "differences")
