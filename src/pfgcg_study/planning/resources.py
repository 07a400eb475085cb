"""What each job of a study, and the whole of it, will take."""

from collections import Counter
from functools import cache

from pfgcg_study._util.needs import Needs
from pfgcg_study.methods._handling import split_options
from pfgcg_study.planning.plan import Fit, Plan
from pfgcg_study.plugins import Cost, Size

# What any job takes before its work starts: Python, xarray and netCDF, and then numba's kernels.
START = Cost(seconds=1.1, memory_mb=150)
SAMPLER_START = Cost(seconds=2.0, memory_mb=240)
# A fit gets a thread for each chain once it is this long. Short fits pack better on one.
PARALLEL_SECONDS = 600


class Budget:
    """The needs of a plan's jobs. Replicates are alike, so each is worked out once."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.size = cache(self._size)
        self.setting = cache(self._setting)
        self.piece = cache(self._piece)

    def fit(self, fit: Fit) -> Needs:
        """A refit needs what the dearest of its candidates does."""
        if not fit.setting:
            return max(map(self.fit, self.plan.candidates(fit)))
        return self.setting(fit.dataset, fit.method, fit.lag, fit.setting)

    def distinct_fits(self) -> set[Needs]:
        return {self.fit(fit) for name in self.plan.kinds for fit in self.plan.fits_to(name, 0)}

    def dataset(self, name: str) -> Needs:
        size = self.size(name)
        megabytes = 8e-6 * size.rows * size.variables
        seconds = START.seconds + 2e-3 * min(size.rows, 100_000) + megabytes
        return Needs(seconds, 2 * START.memory_mb + 10 * megabytes, 0.02 + megabytes)

    def _piece(self, dataset: str) -> Needs:
        fits = len(self.plan.fits_to(dataset, 0))
        links = fits * self.size(dataset).variables ** 2
        memory = self.dataset(dataset).memory_mb + 2e-4 * links
        return Needs(START.seconds + 0.02 * fits + 2e-6 * links, memory, 3e-3 * fits)

    def scoring(self) -> Needs:
        """Gathering the pieces. Those of a user's own data hold every link."""
        fits, study = len(self.plan.fits), self.plan.study
        links = sum(
            len(self.plan.fits_to(name, 0)) * entry.replicates * self.size(name).variables ** 2
            for name, entry in study.datasets.items()
            if self.plan.kinds[name].refit
        )
        return Needs(5 + 2e-3 * fits + 1e-5 * links, 400 + 0.02 * fits + 5e-4 * links, 1e-3 * fits)

    def describe(self) -> str:
        fits = self.plan.all_fits
        jobs = Counter(map(self.fit, fits))
        for name in self.plan.kinds:
            for needs in (self.dataset(name), self.piece(name)):
                jobs[needs] += len(self.plan.study.replicates_of(name))
        jobs[self.scoring()] += 1
        hours = sum(needs.seconds * count for needs, count in jobs.items()) / 3600
        megabytes = sum(needs.disk_mb * count for needs, count in jobs.items())
        disk = f"{megabytes / 1000:,.1f} GB" if megabytes >= 1000 else f"{megabytes:.0f} MB"
        return (
            f"Study {self.plan.study.study}: {len(fits):,} fits, estimated at "
            f"{hours:,.{2 if hours < 10 else 0}f} core-hours and {disk} of disk space. "
            f"The largest job asks for {max(needs.mem_mb() for needs in jobs):,} MB of memory."
        )

    def _size(self, dataset: str) -> Size:
        return self.plan.kinds[dataset].size(self.plan.study.datasets[dataset].options)

    def _setting(self, dataset: str, name: str, lag: int, slug: str) -> Needs:
        method = self.plan.methods[name]
        options, handling = split_options(method, self.plan.settings[name][slug].options)
        limit = handling.get("time_limit", 0)
        size = self.size(dataset)._replace(lags=max(lag, 1))
        cost, start = method.cost(size, options), SAMPLER_START if method.model else START
        summary_mb = 1e-5 * (size.lags + 1) * size.variables**2
        summary_mb = 0.15 + 3 * summary_mb if method.model else 0.02 + summary_mb
        return Needs(
            seconds=start.seconds + min(cost.seconds, limit or cost.seconds),
            memory_mb=start.memory_mb + cost.memory_mb,
            disk_mb=summary_mb + cost.draws_mb * self.plan.study.keep_draws,
            threads=cost.threads if cost.seconds > PARALLEL_SECONDS else 1,
            gpus=int(str(options.get("device")).startswith("cuda")),
            time_limit=limit,
        )
