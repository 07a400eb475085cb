"""The gated model: one indicator for each pair switches all its terms, linear or not."""

from pfgcg_study.methods import _sampling
from pfgcg_study.options import Options
from pfgcg_study.plugins import Cost, Size


def cost(size: Size, options: Options) -> Cost:
    """Besides its sweeps, it tables the inner products of all terms, up to a limit."""
    count = size.variables
    tabled = min(count * (count / 2 + 4 * size.lags), 11_000)
    sweep = 3e-6 * count**2 * max(count / 40, 1) ** 0.5
    if options["noise"] == "student":  # which weighs the rows anew at each sweep
        tabled, sweep = 0, sweep * (1 + size.rows / 70)
    sweeps = _sampling.chain_cost(size, options, sweep)
    return sweeps._replace(
        seconds=sweeps.seconds + 1e-10 * size.rows * tabled**2,
        memory_mb=sweeps.memory_mb + 8e-6 * (tabled**2 + (options["chains"] + 3) * count**3),
    )


METHOD = _sampling.sampler_method("gated", label="Gated", citation="", cost=cost, refits=True)
