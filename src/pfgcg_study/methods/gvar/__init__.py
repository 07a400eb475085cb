"""GVAR, a VAR whose matrices are neural networks. See `pfgcg_study.methods.gvar.network`."""

from pfgcg_study.methods._deep import DEVICE, EXTRA, IMPORT_MB, IMPORT_SECONDS, penalty
from pfgcg_study.options import Options, integer, positive
from pfgcg_study.plugins import Cost, Method, Size
from pfgcg_study.problem import Estimate, Problem


def fit(problem: Problem, options: Options) -> Estimate:
    from pfgcg_study.methods._networks import use_threads
    from pfgcg_study.methods.gvar.network import Training, fit_gvar

    use_threads(problem.threads)
    return fit_gvar(problem.design, Training(**options), problem.seed)


def cost(size: Size, options: Options) -> Cost:
    """Two trainings, forwards and backwards, dominated by the N x N matrices of each row."""
    entries = size.lags * size.variables**2
    row = 1e-3 / options["batch_size"] + 5e-10 * entries * options["width"]
    batch = min(options["batch_size"], size.rows)
    cells = entries * (options["width"] + 2 * batch) + size.rows * size.lags * size.variables
    return Cost(IMPORT_SECONDS + 2 * options["epochs"] * size.rows * row, IMPORT_MB + 40e-6 * cells)


METHOD = Method(
    label="GVAR",
    citation="Marcinkevics and Vogt 2021",
    fit=fit,
    options={
        "sparsity": penalty(3.0, "Weight of the penalty on the coefficients, lambda."),
        "smoothness": penalty(0.01, "Weight of the penalty on their change over time, gamma."),
        "epochs": integer(250, "Passes over the training rows."),
        "learning_rate": positive(4e-4, "Adam's step size."),
        "batch_size": integer(64, "Rows in each step."),
        "width": integer(50, "Units in each of the two hidden layers."),
        "device": DEVICE,
    },
    tuned=("sparsity", "smoothness"),
    cost=cost,
    extra=EXTRA,
    imports=("pfgcg_study.methods.gvar.network",),
)
