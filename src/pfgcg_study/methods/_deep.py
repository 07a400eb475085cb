"""What the adapters of the PyTorch methods share."""

from pfgcg_study.options import Options, Schema, integer, number, positive, text
from pfgcg_study.plugins import Cost, Method, Size
from pfgcg_study.problem import Estimate, Problem

EXTRA = ("deep", "torch")
DEVICE = text("cpu", "cpu, or a GPU: cuda, cuda:1, mps.", pattern=r"^(cpu|mps|cuda(:\d+)?)$")
IMPORT_SECONDS, IMPORT_MB = 3.0, 400.0


def penalty(default: float, description: str) -> Schema:
    return number(default, description, minimum=0)


def recurrent_method(label: str, *, economy: bool) -> Method:
    """SRU or eSRU."""

    def fit(problem: Problem, options: Options) -> Estimate:
        from pfgcg_study.methods._networks import use_threads
        from pfgcg_study.methods._sru import Training, fit_sru

        use_threads(problem.threads)
        return fit_sru(problem.design, Training(**options), problem.seed, economy=economy)

    def cost(size: Size, options: Options) -> Cost:
        steps = min(options["window"], size.rows)
        work = size.variables * options["width"] * (size.variables + 10 * options["width"])
        epoch = 2e-3 + steps * (1e-4 + 1e-9 * options["windows"] * work)
        cells = steps * max(options["windows"], 64) * size.variables * options["width"]
        return Cost(IMPORT_SECONDS + options["epochs"] * epoch, IMPORT_MB + 2e-4 * cells)

    penalties = {
        "mu1": penalty(0.02, "Penalty on single weights."),
        "mu2": penalty(0.2, "Penalty on all input weights of a source, as a group."),
    }
    if economy:
        penalties["mu3"] = penalty(0.1, "Penalty on an output feature, as a group across rates.")
    return Method(
        label=label,
        citation="Khanna and Tan 2020",
        fit=fit,
        options={
            **penalties,
            "epochs": integer(1000, "Adam steps."),
            "learning_rate": positive(0.01, "Adam's first step size."),
            "decay": positive(0.2, "The last step size, as a fraction of the first.", maximum=1),
            "window": integer(10, "Consecutive rows that the network runs over from a zero state."),
            "windows": integer(8, "Windows in each step."),
            "width": integer(10, "Units in each layer."),
            "device": DEVICE,
        },
        tuned=tuple(penalties),
        cost=cost,
        extra=EXTRA,
        imports=("pfgcg_study.methods._sru",),
        uses_lags=False,
    )
