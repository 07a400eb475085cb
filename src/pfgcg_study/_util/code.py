"""Hashes of what the project's code means. Snakemake does not see edits to imported modules."""

import ast
import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pfgcg.errors import InputError
from pfgcg_study._util.digests import digest
from pfgcg_study._util.handover import hand_over, handed_over

ROOT = Path(__file__).parents[2]


class _Parsed(NamedTuple):
    meaning: str
    #: For each import: its module, its number of leading dots, and the names that it takes.
    imports: list[tuple[str, int, list[str]]]


@cache
def source_hash(*patterns: str | Path, imports: bool = False) -> str:
    """A hash of `source_files` that comments, docstrings and layout do not change."""
    files = source_files(*patterns, imports=imports)
    # A study's own files come last, so that moving its folder keeps the order.
    ordered = sorted(files, key=lambda path: (not path.is_relative_to(ROOT), path))
    return digest([_parsed(path).meaning for path in ordered])


def planned_hash(*patterns: str | Path) -> str:
    """`source_hash` with imports. Lists the files as they were read, for `is_as_planned`."""
    code = source_hash(*patterns, imports=True)
    files = sorted(source_files(*patterns, imports=True))
    hand_over({str(path): _checksum(_content(path)) for path in files}, f"code-{code}")
    return code


def is_as_planned(code: str, patterns: Callable[[], tuple[str | Path, ...]]) -> bool:
    """Whether the files have this hash now. Comparing bytes spares most jobs the parsing."""
    with suppress(OSError):
        planned = handed_over(f"code-{code}")
        if planned and all(_checksum(Path(path).read_bytes()) == planned[path] for path in planned):
            return True
    for remembered in (source_hash, _content, imported_by):
        remembered.cache_clear()
    return source_hash(*patterns(), imports=True) == code


def source_files(*patterns: str | Path, imports: bool = False) -> set[Path]:
    """The files that match the patterns, less those of a later one with a "!".

    A pattern counts from src/ or from the study's folder, and a Path stands for itself.
    With `imports`, also all that they import in turn, unless it is excluded.
    """
    files: set[Path] = set()
    excluded: set[Path] = set()
    for pattern in patterns:
        matches = {pattern} if isinstance(pattern, Path) else _matching(pattern.lstrip("!"))
        if str(pattern).startswith("!"):
            files, excluded = files - matches, excluded | matches
        else:
            files |= matches
    found = files if imports else set()
    while found := {new for path in found for new in imported_by(path)} - files - excluded:
        files |= found
    return files


def _matching(pattern: str) -> set[Path]:
    for folder in (ROOT, Path.cwd()):
        paths = [Path(pattern)] if Path(pattern).is_absolute() else folder.glob(pattern)
        if matches := set(filter(_is_source, paths)):
            return matches
    raise InputError(
        f"The source pattern {pattern!r} matches no file under {ROOT} or {Path.cwd()}, so edits "
        "would rerun nothing. Correct it, or take it out of `sources`."
    )


@cache
def _content(path: Path) -> bytes:
    return path.read_bytes()


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def keep_parsed() -> None:
    """For the next run, whose start would otherwise go mostly on parsing the same files."""
    hand_over(_parsed_by_checksum(), _memory_name())


def _memory_name() -> str:
    return f"parsed-{_checksum(_content(Path(__file__)))}"


@cache
def _parsed_by_checksum() -> dict[str, _Parsed]:
    return {key: _Parsed(*kept) for key, kept in (handed_over(_memory_name()) or {}).items()}


def _parsed(path: Path) -> _Parsed:
    key, known = _checksum(_content(path)), _parsed_by_checksum()
    if path.suffix != ".py":
        return _Parsed(key, [])
    if key not in known:
        try:
            tree = ast.parse(_content(path))
        except SyntaxError as error:
            told = f"Line {error.lineno} of {path} is not Python: {error.msg}."
            raise InputError(told) from error
        known[key] = _Parsed(_checksum(_written(tree).encode()), list(_imports(tree)))
    return known[key]


def _imports(tree: ast.AST) -> Iterator[tuple[str, int, list[str]]]:
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            yield from ((name.name, 0, []) for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or "", node.level, [name.name for name in node.names]


@cache
def imported_by(path: Path) -> set[Path]:
    """The project's or the study's files that this one imports, at its top or in a function."""
    stems = []
    for name, level, taken in _parsed(path).imports:
        for module in _stems(name, path, level):
            stems += [module, *(module / one for one in taken)]
    candidates = [file for stem in stems for file in (Path(f"{stem}.py"), stem / "__init__.py")]
    return {file for file in candidates if file.is_file()}


def _stems(module: str, importer: Path, level: int = 0) -> list[Path]:
    """Where a module may lie, if it is no library. Their versions are no part of the hash."""
    parts = module.split(".")
    if level:
        return [importer.parents[level - 1].joinpath(*parts)]
    folders = [ROOT] if module.startswith("pfgcg") else []
    if not importer.is_relative_to(ROOT):
        folders += [Path.cwd(), importer.parent]  # from which a job or a script can import too
    return [folder.joinpath(*parts) for folder in folders]


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        for_types = isinstance(child, ast.If) and getattr(child.test, "id", "") == "TYPE_CHECKING"
        if not (for_types or isinstance(child, ast.expr)):
            yield child
            yield from _statements(child)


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
