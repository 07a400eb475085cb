"""The jobs that score the fits to one replicate, and that gather all scores into the tables."""

if __name__ == "__main__":
    from pfgcg_study._util.fork_client import start_job

    start_job("pfgcg_study.jobs.score")

import argparse
from pathlib import Path

from pfgcg_study._util.commands import plain_errors
from pfgcg_study.config.study import Study
from pfgcg_study.planning.plan import Plan
from pfgcg_study.planning.sources import check_code, scoring_sources
from pfgcg_study.scoring.piece import store_piece
from pfgcg_study.scoring.study import score_study


def _study(given: str) -> Study:
    return Study.from_json(given if given.startswith("{") else Path(given).read_text("utf-8"))


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", type=_study, required=True, help="its JSON, or a file with that")
    parser.add_argument("--piece", nargs=2, metavar=("DATASET", "REPLICATE"))
    parser.add_argument("--partial", action="store_true")
    parser.add_argument("--code", default="", help="the planned hash. With it, pieces are reused")
    return parser.parse_args()


def preload() -> bool:
    """For the fork server. A study's own files are imported only in the fork."""
    given = _arguments()
    check_code(given.code, lambda: scoring_sources(given.study))
    return True


def main() -> None:
    with plain_errors():
        given = _arguments()
        check_code(given.code, lambda: scoring_sources(given.study))
        if given.piece:
            dataset, replicate = given.piece
            store_piece(Plan(given.study.only(dataset)), dataset, int(replicate), given.code)
        else:
            score_study(given.study, partial=given.partial, code=given.code)


if __name__ == "__main__":
    main()
