"""The conda environments that methods name for themselves."""

from pfgcg_study.config.study import Study
from pfgcg_study.config.validation import refusal
from pfgcg_study.methods._handling import environment_file, split_options


def own_environments(study: Study, *, is_deployed: bool) -> dict[str, str]:
    """By method, as Snakemake's `conda` takes them. It would pass over them without `--sdm`."""
    found = {}
    for name, entry in study.methods.items():
        handling = split_options(entry.plugin, entry.options)[1]
        if "conda" in handling:
            if not is_deployed:
                raise refusal(
                    ("methods", name, "conda"),
                    "Snakemake builds environments only if asked. Add `--sdm conda` to the "
                    "command, or drop the key to use what is installed.",
                )
            found[name] = str(environment_file(handling) or handling["conda"])
    return found
