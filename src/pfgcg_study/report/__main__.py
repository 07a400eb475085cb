"""Build the report of a scored study, from the folder in which the study was run."""

import argparse
from pathlib import Path

from pfgcg_study._util.commands import plain_errors
from pfgcg_study.report.page import write_report

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m pfgcg_study.report", description=__doc__)
    parser.add_argument("folder", type=Path, help="results/<study>, which holds metrics.csv")
    with plain_errors():
        write_report(parser.parse_args().folder)
