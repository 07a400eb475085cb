"""Hashes of what the project's code means. Snakemake does not see edits to imported modules."""

import ast
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from pfgcg.errors import InputError
from pfgcg_study._util.digests import content_hash, digest

ROOT = Path(__file__).parents[2]


@cache
def source_hash(*patterns: str, imports: bool = False) -> str:
    """A hash of `source_files` that comments, docstrings and layout do not change."""
    return digest([_meaning(path) for path in sorted(source_files(*patterns, imports=imports))])


def source_files(*patterns: str, imports: bool = False) -> set[Path]:
    """The files under src/ that match the patterns, less those of a later one with a "!".

    With `imports`, also all that they import in turn, unless it is excluded.
    """
    files: set[Path] = set()
    excluded: set[Path] = set()
    for pattern in patterns:
        matches = {path for path in ROOT.glob(pattern.lstrip("!")) if _is_source(path)}
        if not matches:
            raise InputError(
                f"The source pattern {pattern!r} matches no file under {ROOT}, so edits would "
                "rerun nothing. Correct it, or take it out of `sources`."
            )
        if pattern.startswith("!"):
            files, excluded = files - matches, excluded | matches
        else:
            files |= matches
    found = files if imports else set()
    while found := {new for path in found for new in _imported(path)} - files - excluded:
        files |= found
    return files


@cache
def _tree(path: Path) -> ast.AST:
    return ast.parse(path.read_bytes() if path.suffix == ".py" else "")


@cache
def _imported(path: Path) -> set[Path]:
    """The project's files that this one imports as it runs, at its top or in a function."""
    stems = []
    for node in _statements(_tree(path)):
        if isinstance(node, ast.Import):
            stems += [ROOT.joinpath(*name.name.split(".")) for name in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else ROOT
            module = base.joinpath(*(node.module or "").split("."))
            stems += [module, *(module / name.name for name in node.names)]
    # Installed, ROOT also holds the libraries, whose versions are no part of the hash.
    own = [stem for stem in stems if stem.relative_to(ROOT).parts[0].startswith("pfgcg")]
    candidates = [file for stem in own for file in (Path(f"{stem}.py"), stem / "__init__.py")]
    return {file for file in candidates if file.is_file()}


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        for_types = isinstance(child, ast.If) and getattr(child.test, "id", "") == "TYPE_CHECKING"
        if not (for_types or isinstance(child, ast.expr)):
            yield child
            yield from _statements(child)


@cache
def _meaning(path: Path) -> str:
    return _written(_tree(path)) if path.suffix == ".py" else content_hash([path])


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


def _is_source(path: Path) -> bool:
    """Not bytecode, nor what an editor leaves behind."""
    ignored = path.name.startswith((".", "#")) or path.name.endswith(("~", ".pyc"))
    return path.is_file() and not ignored and "__pycache__" not in path.parts
