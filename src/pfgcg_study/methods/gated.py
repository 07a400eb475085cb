"""The gated model: one indicator for each pair switches all its terms, linear or not."""

from pfgcg_study.methods import _sampling
from pfgcg_study.options import Options
from pfgcg_study.plugins import Cost, Size


def cost(size: Size, options: Options) -> Cost:
    """Besides its sweeps, it tables the inner products of all terms, up to a limit."""
    count, is_student = size.variables, options["noise"] == "student"
    tabled = 0 if is_student else min(count * (4 * size.lags + min(count, 64) / 2), 13_700)
    in_use = min(size.rows / 75, count * size.lags)  # a long real record turns many terms on
    visit = 1e-4 + 5e-7 * count + 2e-7 * in_use**2
    sweep = count * visit * (1 + is_student * size.rows / 400)
    sweeps = _sampling.chain_cost(size, options, sweep, "gated")
    sums = (sweeps.threads + 3) * count**2 * (7 * size.lags + 6) + 2 * min(count, 500) ** 3
    return sweeps._replace(
        seconds=sweeps.seconds + size.rows * (1e-10 * tabled**2 + 5e-11 * count**3),
        memory_mb=sweeps.memory_mb + 8e-6 * (tabled**2 + sums),
    )


METHOD = _sampling.sampler_method("gated", label="Gated", citation="", cost=cost, refits=True)
