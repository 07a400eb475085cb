"""What made a data set or a fit, as its own file states it in the attribute `record`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from pfgcg_study._util.digests import as_json, digest
from pfgcg_study._util.libraries import imported_versions


class Origin(NamedTuple):
    """As much of a record as decides whether its file is current.

    A fit repeats the last three of its data set. A file from before records has only its `job`.
    """

    job: str
    status: str = ""
    code: str = ""
    data_code: str = ""
    inputs: str = ""  # the digest of the checksums of the files that the data came from
    values: str = ""  # the checksum of the data

    @classmethod
    def of(cls, attrs: Mapping[str, Any]) -> Self:
        record = json.loads(attrs.get("record", "{}"))
        if "job" in attrs:
            job, data, code = attrs["job"], record.get("data", {}), record.get("code", "")
        else:
            job = data_digest(attrs["kind"], json.loads(attrs["options"]), int(attrs["seed"]))
            data, code = record, ""
        inputs = digest(data["inputs"]) if "inputs" in data else ""
        status = attrs.get("status", "")
        return cls(job, status, code, data.get("code", ""), inputs, data.get("values", ""))


def data_digest(kind: str, options: Mapping[str, Any], seed: int) -> str:
    return digest([kind, options, seed])


def data_record(job: Any, code: str, inputs: list[str | None], values: str) -> str:
    """`inputs` are the checksums of the files that it was built from."""
    made = {"settings": job, "code": code, "inputs": inputs, "values": values}
    return as_json(made | {"libraries": imported_versions()})


def fit_record(job: Any, code: str, data_attrs: Mapping[str, Any], tools: Mapping[str, str]) -> str:
    """`tools` are versions of what it used outside Python."""
    data = json.loads(data_attrs.get("record", "{}"))
    data = {key: data[key] for key in ("code", "inputs", "values") if key in data}
    libraries = imported_versions() | dict(tools)
    return as_json({"settings": job, "code": code, "data": data, "libraries": libraries})


def versions_of(attrs: Mapping[str, Any]) -> dict[str, str]:
    """The versions of a fit's libraries."""
    return json.loads(attrs.get("record", "{}")).get("libraries", {})


def read_attrs(path: str | Path) -> dict[str, Any] | None:
    """None if the file is missing or damaged."""
    import netCDF4

    try:
        with netCDF4.Dataset(path) as file:
            return {name: file.getncattr(name) for name in file.ncattrs()}
    except (OSError, RuntimeError, AttributeError, UnicodeError):
        return None
