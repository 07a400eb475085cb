"""The inputs and settings of each climate job. Parsed by every job, so it imports nothing heavy."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pfgcg_study._util.code import source_hash
from pfgcg_study._util.needs import Needs
from pfgcg_study.options import Options

from . import config, published
from .catalog import INDICES, members

DOWNLOADS = "data/downloads"
LIGHT = Needs(seconds=30, memory_mb=600, disk_mb=1)
# benchmarks/climate_memory.py measures these for sixty years of daily 1.25° fields.
HEAVY = Needs(seconds=120, memory_mb=2600, disk_mb=1)


@dataclass(frozen=True, eq=False)
class ClimatePlan:
    climate: Options  # from config.resolve
    folder: str

    @property
    def computed(self) -> list[str]:
        """The indices that are made from fields."""
        return [] if config.is_published(self.climate) else self.climate["indices"]

    @property
    def results(self) -> list[str]:
        """The files that hold something to draw."""
        anomalies = [f"{self.folder}/anomalies.nc"] if config.anomaly_field(self.climate) else []
        return [f"{self.folder}/indices/{label}.nc" for label in self.computed] + anomalies

    @property
    def pictures(self) -> list[str]:
        return [path.removesuffix(".nc") + ".png" for path in self.results]

    @cache  # noqa: B019 - a plan lives as long as its process
    def user_files(self, field: str) -> list[str]:
        return list(map(str, config.find_files(field, self.climate["fields"][field]["files"])))

    def field_inputs(self, field: str) -> list[str]:
        """Snakemake would take braces in a name for a wildcard. The stamp watches those files."""
        return [file for file in self.user_files(field) if "{" not in file]

    def field_settings(self, field: str) -> str:
        daily = config.needs_daily(self.climate, field)
        return json.dumps({"name": field, "daily": daily, **self.climate["fields"][field]})

    def field_stamp(self, field: str) -> str:
        """Changes when a file is replaced by an older one, which Snakemake alone would miss."""
        stats = (Path(file).stat() for file in self.user_files(field))
        stamps = [(stat.st_size, stat.st_mtime_ns) for stat in stats]
        return hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]

    def field_needs(self, field: str) -> Needs:
        megabytes = sum(Path(file).stat().st_size for file in self.user_files(field)) / 1e6
        return Needs(seconds=30 + megabytes / 20, memory_mb=1000, disk_mb=0)

    def fields_for(self, label: str) -> list[str]:
        return [self._field(name) for name in config.fields_of(self.climate, label)]

    def analysis_inputs(self, name: str) -> list[str]:
        reference = [f"{DOWNLOADS}/{published.REFERENCE_MAPS}"] if name == "regimes" else []
        return self.fields_for(members(name)[0]) + reference

    def analysis_settings(self, name: str) -> str:
        seed = {"seed": self.climate["seed"]} if name == "regimes" else {}
        return self._with_base(name=name, **seed)

    def index_inputs(self, label: str) -> list[str]:
        name = INDICES[label].analysis
        shared = len(members(name)) > 1
        return [f"{self.folder}/analyses/{name}.nc"] if shared else self.fields_for(label)

    def index_settings(self, label: str) -> str:
        return self._with_base(label=label)

    def table_inputs(self) -> list[str]:
        if self.computed:
            return self.results[: len(self.computed)]
        return [f"{DOWNLOADS}/{published.download_name(i)}" for i in self.climate["indices"]]

    def table_settings(self) -> str:
        period = self.climate["analysis_period"]
        return json.dumps({"labels": self.climate["indices"], "analysis_period": period})

    def anomaly_inputs(self) -> list[str]:
        return [self._field(config.anomaly_field(self.climate) or "temperature")]

    def anomaly_settings(self) -> str:
        return self._with_base(months=self.climate["anomaly_months"])

    @staticmethod
    def code(*own: str) -> str:
        """A hash of a job's own source files and of those that all climate jobs run."""
        shared = ("jobs.py", "catalog.py", "geography.py", "periods.py", "timeaxis.py")
        return source_hash(*(f"pfgcg_study/climate/{pattern}" for pattern in (*own, *shared)))

    def _field(self, name: str) -> str:
        return f"{self.folder}/fields/{name}.nc"

    def _with_base(self, **settings: object) -> str:
        base = {
            "base_period": self.climate["base_period"],
            "trim": self.climate["trim_base_period"],
        }
        return json.dumps(settings | base)
