"""The robust model: the gated one, with same-time links, hidden drivers and changing noise."""

from pfgcg_study.methods import _sampling
from pfgcg_study.options import Options
from pfgcg_study.plugins import Cost, Size


def cost(size: Size, options: Options) -> Cost:
    """As if the series had noise levels, for which a sweep passes over all the rows."""
    count, cells = size.variables, size.rows * size.variables
    sweep = count * (1e-4 + 1e-6 * count) + 1e-7 * cells * (1 + size.lags / 2)
    sweeps = _sampling.chain_cost(size, options, sweep, "robust")
    chain = 25 * cells + 20 * count**2 * (size.lags + 2)
    arrays = (sweeps.threads + 1) * chain + 2 * min(count, 500) ** 3
    return sweeps._replace(memory_mb=sweeps.memory_mb + 8e-6 * arrays)


METHOD = _sampling.sampler_method("robust", label="Robust", citation="", cost=cost, refits=True)
