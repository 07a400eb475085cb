"""Writes the config's JSON schema and the key tables of config/README.md from the code.

Run `python -m pfgcg_study.reference` in the project's folder after changing a key.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pfgcg_study.config import schema
from pfgcg_study.options import Schema
from pfgcg_study.plugins import load_kind, load_method, names

SCHEMA_FILE = Path("workflow/schemas/config.schema.json")
README = Path("config/README.md")
MARKER = "<!-- The rest is written by: python -m pfgcg_study.reference -->"
_FEWEST_SHARED = 5  # Fewer keys are quicker to read again than to look up.
_FIRST = ("file", "sparse_var", "robust", "gated", "pfgcg", "sru")  # to which others then refer


class Entry(NamedTuple):
    """A kind of data set, or a method."""

    name: str
    label: str
    notes: list[str]
    keys: dict[str, Schema]


def whole_schema() -> Schema:
    """One document for editors. The workflow checks its parts one by one, for clearer messages."""
    study = schema.study_schema(climate=True)
    keys = dict(study["properties"])
    for section, selector, part in (
        ("datasets", "kind", schema.dataset_schema),
        ("methods", "method", lambda name: schema.method_schema(load_method(name))),
    ):
        known = names(section)
        references = [{"$ref": f"#/$defs/{selector}_{name}"} for name in known]
        own_file = {"properties": {selector: {"pattern": r"\.py$"}}, "required": [selector]}
        others = [own_file, {"required": ["command"]}] if section == "methods" else [own_file]
        keys[section] = keys[section] | {"additionalProperties": {"anyOf": references + others}}
        study.setdefault("$defs", {}).update(
            {f"{selector}_{name}": _selected(part(name), selector, name) for name in known}
        )
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | study | {"properties": keys, "required": []}


def key_tables() -> str:
    parts = ["## Keys of a study", _table(schema.STUDY_KEYS)]
    parts += [
        "## Keys of every data set",
        _table(schema.DATASET_KEYS | schema.YIELDING_DATASET_KEYS),
    ]
    kinds = {name: load_kind(name) for name in names("datasets")}
    parts += _sections([Entry(name, kind.label, [], kind.options) for name, kind in kinds.items()])
    parts += ["## Keys of every method", _table(schema.METHOD_KEYS | schema.YIELDING_METHOD_KEYS)]
    parts += _sections([_method_entry(name) for name in names("methods")])
    return "\n\n".join(filter(None, parts)) + "\n"


def _method_entry(name: str) -> Entry:
    method, notes = load_method(name), []
    if method.citation:
        notes.append(f"{method.citation}.")
    if method.extra:
        notes.append(f"Needs the extra `{method.extra[0]}`.")
    own = {k: v for k, v in method.options.items() if k not in schema.YIELDING_METHOD_KEYS}
    return Entry(name, method.label, notes, own)


def _sections(entries: list[Entry]) -> Iterator[str]:
    """Keys that an earlier entry has in just the same form are named, and not explained again."""
    bare = ", ".join(f"{_code(one.name)} ({one.label})" for one in entries if not one.keys)
    yield f"These have no further keys: {bare}."
    explained: dict[str, dict[str, Schema]] = {}
    entries = sorted(entries, key=lambda entry: (*_FIRST, entry.name).index(entry.name))
    for name, label, notes, keys in (entry for entry in entries if entry.keys):
        alike = {
            other: [key for key in keys if keys[key] == its.get(key)]
            for other, its in explained.items()
        }
        other, shared = max(alike.items(), key=lambda item: len(item[1]), default=("", []))
        if len(shared) >= _FEWEST_SHARED:
            notes = [*notes, f"It has these keys of `{other}`: {', '.join(map(_code, shared))}."]
            keys = {key: keys[key] for key in keys if key not in shared}
        explained[name] = keys
        yield from (f"### `{name}`: {label}", " ".join(notes), _table(keys))


def generated_files(project: Path) -> dict[Path, str]:
    introduction = (project / README).read_text(encoding="utf-8").partition(MARKER)[0]
    return {
        project / SCHEMA_FILE: json.dumps(whole_schema(), indent=1) + "\n",
        project / README: f"{introduction}{MARKER}\n\n{key_tables()}",
    }


def _selected(entry: Schema, selector: str, name: str) -> Schema:
    keys = entry["properties"] | {selector: {"const": name}}
    return entry | {"type": ["object", "null"], "properties": keys}


def _table(keys: dict[str, Schema]) -> str:
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for name, key in keys.items():
        default = key.get("default", ...)
        shown = {None: "", ...: "required"}[default] if default in (None, ...) else _code(default)
        choices = f" One of {', '.join(map(_code, key['enum']))}." if "enum" in key else ""
        lines.append(f"| `{name}` | {shown} | {key['description']}{choices} |")
    return "\n".join(lines) if keys else ""


def _code(value: object) -> str:
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


if __name__ == "__main__":
    for path, content in generated_files(Path()).items():
        path.write_text(content, encoding="utf-8")
