"""Checks a part of the config against its schema, in words that name the key."""

import copy
import datetime
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError
from jsonschema.exceptions import best_match

from pfgcg._util.arguments import unknown
from pfgcg.errors import InputError
from pfgcg_study.config.schema import NAME
from pfgcg_study.options import Schema


def validated(value: Any, schema: Schema, where: tuple[str, ...] = ()) -> Any:
    """Return `value` with its defaults filled in, or refuse it."""
    value = _tidied(value, schema)
    errors = list(Draft202012Validator(schema).iter_errors(value))
    # A misspelt key also makes the right one missing, and is the better thing to report.
    misspelt = [error for error in errors if error.validator == "additionalProperties"]
    if errors:
        error = best_match(misspelt or errors)
        raise refusal((*where, *error.absolute_path), _explained(error))
    return _with_defaults(value, schema)


def refusal(where: tuple[object, ...], message: str) -> InputError:
    place = ".".join(str(key) for key in where if not isinstance(key, int))
    return InputError(f"In the config{f', at {place}' if place else ''}: {message}")


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a config file. A key given twice is refused, where YAML would keep the last."""
    try:
        content = path.read_bytes()
        _refuse_repeats(yaml.compose(content), path)
        config = yaml.safe_load(content)
    except (OSError, yaml.YAMLError) as error:
        raise InputError(f"The config {path} cannot be read: {error}") from error
    if not isinstance(config, dict):
        raise InputError(f"The config {path} must hold keys such as `datasets:` and `methods:`.")
    return config


def _refuse_repeats(node: yaml.Node | None, path: Path) -> None:
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise InputError(f"{path}, line {line}: the key {key.value!r} is given twice.")
            seen.add(str(key.value))
            _refuse_repeats(value, path)


def _explained(error: ValidationError) -> str:
    schema: Any = error.schema
    if error.validator == "additionalProperties":
        known = list(schema.get("properties", ()))
        return unknown("key", next(key for key in error.instance if key not in known), known)
    if error.validator == "enum":
        return unknown("value", error.instance, [str(choice) for choice in schema["enum"]])
    if schema.get("pattern") == NAME:
        return f"{error.instance!r} is no name. Use text of letters, digits, '_', '-' and '.'."
    return f"{error.message}. {schema.get('description', '')}".strip()


def _tidied(value: Any, schema: Schema) -> Any:
    """Give numbers their declared type: YAML reads 1e-3 as text, and --config all nested values."""
    if isinstance(value, dict):
        keys = schema.get("properties", {})
        return {
            name: _tidied(item, keys.get(name, {}))
            for name, item in value.items()
            if item is not None or keys.get(name, {}).get("default", ...) is not None
        }
    if isinstance(value, list | tuple):
        return [_tidied(item, schema.get("items", {})) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    kinds = schema.get("type", ())
    if "boolean" in kinds and isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), value)
    if ("number" in kinds or "integer" in kinds) and not isinstance(value, bool):
        if "string" in kinds:
            return value
        with suppress(ValueError, TypeError):
            number = float(value)
            if not math.isfinite(number):
                return str(value)
            if "integer" in kinds and number.is_integer():
                return value if isinstance(value, int) else int(number)
            return number
    return value


def _with_defaults(value: Any, schema: Schema) -> Any:
    if not isinstance(value, dict):
        return value
    keys = schema.get("properties", {})
    defaults = {
        name: copy.deepcopy(key["default"]) for name, key in keys.items() if "default" in key
    }
    return {
        name: _with_defaults(item, keys.get(name, {})) for name, item in (defaults | value).items()
    }
