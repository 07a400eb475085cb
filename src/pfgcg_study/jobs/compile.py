"""The job that compiles a model's kernels into the cache that all fits share."""

import argparse
from pathlib import Path

from pfgcg._util.atomic import replacing
from pfgcg.fitting import compile_kernels

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--out", type=Path, required=True)
    given = parser.parse_args()
    compile_kernels(given.model)
    with replacing(given.out) as marker:
        marker.write_text(f"The kernels of {given.model} are compiled.\n")
