"""Hashes of the code that a job runs. Snakemake does not see edits to imported modules."""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from pfgcg.errors import InputError
from pfgcg_study.plugins import load_kind, load_method

ROOT = Path(__file__).parents[2]


@cache
def source_hash(*patterns: str) -> str:
    """Hash the files under src/ that match the patterns, less those matching one after a "!"."""
    files: set[Path] = set()
    for pattern in patterns:
        matches = {path for path in ROOT.glob(pattern.lstrip("!")) if _is_source(path)}
        if not matches:
            raise InputError(
                f"The source pattern {pattern!r} matches no file under {ROOT}, so edits would "
                "rerun nothing. Correct it, or take it out of `sources`."
            )
        files = files - matches if pattern.startswith("!") else files | matches
    parts = [
        _meaning(path) if path.suffix == ".py" else content_hash([path]) for path in sorted(files)
    ]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def _meaning(path: Path) -> str:
    return _written(ast.parse(path.read_bytes()))


def _written(node: object) -> str:
    """A syntax tree without docstrings, nor the empty fields that newer Pythons add."""
    if isinstance(node, list):
        return f"[{','.join(map(_written, node))}]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = dict(ast.iter_fields(node))
    if isinstance(fields.get("body"), list):
        fields["body"] = [line for line in fields["body"] if not _is_docstring(line)]
    filled = (
        f"{name}={_written(value)}" for name, value in fields.items() if value not in (None, [])
    )
    return f"{type(node).__name__}({','.join(filled)})"


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def content_hash(files: Iterable[str | Path]) -> str:
    digest = hashlib.sha256()
    for file in files:
        with Path(file).open("rb") as content:
            digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()[:16]


@cache
def method_hash(method: str) -> str:
    return source_hash(
        *load_method(method).sources,
        _module_pattern(f"pfgcg_study/methods/{method}"),
        "pfgcg_study/jobs/fit.py",
        "pfgcg_study/files/fitfile.py",
        "pfgcg_study/problem.py",
        "pfgcg_study/files/datafile.py",
        "pfgcg/data/design.py",
    )


@cache
def kind_hash(kind: str) -> str:
    return source_hash(
        *load_kind(kind).sources,
        f"pfgcg_study/datasets/{kind}.py",
        "pfgcg_study/jobs/prepare.py",
        "pfgcg_study/files/datafile.py",
    )


def scoring_hash() -> str:
    return source_hash("pfgcg_study/jobs/score.py", "pfgcg_study/scoring/**/*.py")


def _module_pattern(stem: str) -> str:
    return f"{stem}/**/*.py" if (ROOT / stem).is_dir() else f"{stem}.py"


def _is_source(path: Path) -> bool:
    """Not bytecode, nor what an editor leaves behind."""
    ignored = path.name.startswith((".", "#")) or path.name.endswith(("~", ".pyc"))
    return path.is_file() and not ignored and "__pycache__" not in path.parts
