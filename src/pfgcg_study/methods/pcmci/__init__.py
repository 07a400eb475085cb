"""PCMCI and PCMCI+, through tigramite. See `pfgcg_study.methods.pcmci.search`."""

from pfgcg_study.methods._handling import TIME_LIMIT
from pfgcg_study.options import Options, choice, positive
from pfgcg_study.plugins import Cost, Method, Size
from pfgcg_study.problem import Estimate, Problem


def fit(problem: Problem, options: Options) -> Estimate:
    from pfgcg_study.methods.pcmci.search import fit_pcmci

    plus = options["variant"] == "plus"
    keep = options.get("keep") or ("graph" if plus else "rate")
    return fit_pcmci(
        problem.design, plus=plus, pc_alpha=options["pc_alpha"], at_rate=keep == "rate"
    )


def cost(size: Size, options: Options) -> Cost:
    """The number of tests depends on the data: this allows for dense ones."""
    links, columns = size.lags * size.variables**2, (2 * size.lags + 1) * size.variables
    per_link = (3e-3 if options["variant"] == "plus" else 5e-4) * max(1, size.variables / 40)
    seconds = 2 + links * per_link + 1e-9 * size.rows * columns**2
    memory = 200 + 30e-6 * columns * (size.rows + columns) + 2e-3 * links
    return Cost(seconds, memory)


METHOD = Method(
    label="PCMCI",
    citation="Runge et al. 2019; Runge 2020",
    fit=fit,
    options={
        "variant": choice("pcmci", "pcmci, or plus for PCMCI+.", ["pcmci", "plus"]),
        "pc_alpha": positive(0.05, "Level of the tests that choose parents.", exclusiveMaximum=1),
        "keep": choice(
            None,
            "Which links count as kept: its own graph, the default of PCMCI+, or those whose "
            "p-values pass a false discovery rate, the default of PCMCI.",
            ["graph", "rate"],
        ),
        "time_limit": TIME_LIMIT,
    },
    tuned=("variant", "pc_alpha"),
    cost=cost,
    extra=("pcmci", "tigramite"),
    imports=("pfgcg_study.methods.pcmci.search",),
    refits=True,
)
