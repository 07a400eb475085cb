"""The job that scores every fit of a study, in one process, and writes the tables."""

import argparse

from pfgcg_study._util.commands import plain_errors
from pfgcg_study.config.study import Study
from pfgcg_study.scoring.study import score_study

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", type=Study.from_json, required=True)
    parser.add_argument("--partial", action="store_true")
    with plain_errors():
        score_study(**vars(parser.parse_args()))
