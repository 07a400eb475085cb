"""`python -m pfgcg_study.reference` rewrites the schema and the table of config keys."""

import runpy

if __name__ == "__main__":
    runpy.run_module("pfgcg_study.config.reference", run_name="__main__")
