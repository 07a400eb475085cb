"""The robust model: the gated one, with same-time links, hidden drivers and changing noise."""

from pfgcg_study.methods import _sampling
from pfgcg_study.options import Options
from pfgcg_study.plugins import Cost, Size


def cost(size: Size, options: Options) -> Cost:
    """Each target weighs the rows in its own way, so a sweep passes over all of them."""
    count, cells = size.variables, size.rows * size.variables * (size.lags + 1)
    sweeps = _sampling.chain_cost(size, options, 1e-3 + 3e-6 * count**2 + 5e-9 * cells * count)
    tabled = min(count * (count / 2 + 4 * size.lags), 11_000)
    arrays = tabled**2 + count**3 + 20 * options["chains"] * cells
    return sweeps._replace(memory_mb=sweeps.memory_mb + 8e-6 * arrays)


METHOD = _sampling.sampler_method("robust", label="Robust", citation="", cost=cost, refits=True)
