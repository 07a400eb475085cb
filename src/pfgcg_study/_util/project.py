"""Where the workflow, the configs and the profiles are: inside a wheel, or around a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
IS_INSTALLED = (_PACKAGE / "project").is_dir()
PROJECT = _PACKAGE / "project" if IS_INSTALLED else _PACKAGE.parents[1]
SNAKEFILE = str(PROJECT / "workflow" / "Snakefile")
