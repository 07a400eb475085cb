"""Any program, with a CSV file in and a CSV file out. No shell is involved."""

import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from pfgcg.errors import InputError
from pfgcg_study._util.digests import as_list, content_hash
from pfgcg_study.methods._handling import HANDLING
from pfgcg_study.options import REQUIRED, Options, Schema, option, text
from pfgcg_study.plugins import Method
from pfgcg_study.problem import Crash, Estimate, Problem

GIVEN = ("data", "out", "lags", "seed", "threads")
_PLACEHOLDER = re.compile(r"\{([A-Za-z_]\w*)\}")
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}
_RUNTIMES = ("apptainer", "singularity")
_OPTIONS = {
    "command": text(
        REQUIRED,
        "The program and its arguments, with `{data}` and `{out}`, and as needed `{lags}`, "
        "`{seed}`, `{threads}` and any further keys of the entry.",
    ),
    "container": text(None, "An image in which Apptainer runs it: a file, or `docker://...`."),
    "sources": option(
        None,
        "Further files that it reads, so that editing them reruns it.",
        type=["string", "array"],
        items={"type": "string"},
    ),
}


def placeholders(command: str) -> set[str]:
    return set(_PLACEHOLDER.findall(command))


def _own_options(command: str) -> dict[str, Schema]:
    """Each further placeholder is a key that the entry must give."""
    names = sorted(placeholders(command) - {*GIVEN, *_OPTIONS})
    for name in HANDLING.keys() & names:
        raise InputError(f"The key {name} is every method's, and no argument. Rename {{{name}}}.")
    kinds = ["string", "number", "boolean"]
    return {name: option(REQUIRED, f"The command has {{{name}}}.", type=kinds) for name in names}


def for_command(command: str) -> Method:
    return replace(
        METHOD,
        options=_OPTIONS | _own_options(command),
        uses_lags="lags" in placeholders(command),
    )


def files_of(options: Options) -> list[Path]:
    """Its script, and any other file that the entry names."""
    named = (word.rpartition("=")[2] for word in _words(options["command"]))
    # A program or an image that is installed elsewhere is recorded as a version instead.
    own = [Path(word) for word in named if _is_file(word) and not Path(word).is_absolute()]
    return [*own, *map(Path, as_list(options.get("sources") or []))]


def tools(options: Options) -> dict[str, str]:
    """What stands for the version of its program."""
    if image := options.get("container"):
        return {"container": image}
    program = shutil.which(_words(options["command"])[0])
    return {Path(program).name: f"checksum {content_hash([program])[:8]}"} if program else {}


def check(options: Options) -> None:
    words = _words(options["command"])
    if lacking := [name for name in ("data", "out") if name not in placeholders(" ".join(words))]:
        raise InputError(
            f"The command lacks {{{lacking[0]}}}. It must read the series from {{data}} and write "
            "its links to {out}."
        )
    if found := _SHELL_WORDS.intersection(words):
        raise InputError(
            f"The command has {min(found)!r}, but no shell runs it. Put it in a script of its own."
        )
    scripts = [word for word in words if re.fullmatch(r"[\w./-]+\.(R|r|py|jl|m|sh)", word)]
    for file in (*scripts, *as_list(options.get("sources") or [])):
        if not _is_file(file) and not (options.get("container") and Path(file).is_absolute()):
            raise InputError(f"There is no file {file}. Paths count from {Path.cwd()}.")


def check_installed(options: Options) -> None:
    _launcher(options, Path())
    program = _words(options["command"])[0]
    if not options.get("container") and not shutil.which(program):
        raise InputError(
            f"The program {program!r} is not found, or may not be run. Install it, or give the "
            "entry a `conda` environment or a `container` that has it."
        )


def fit(problem: Problem, options: Options) -> Estimate:
    from pfgcg_study.methods._plain_files import read_links, write_series

    check_installed(options)
    with tempfile.TemporaryDirectory(prefix="pfgcg-command-") as name:
        folder = Path(name)
        data, out = folder / "data.csv", folder / "links.csv"
        write_series(problem, data)
        seed = problem.seed % 2**31  # R takes no larger one
        given = dict(zip(GIVEN, (data, out, problem.lags, seed, problem.threads), strict=True))
        words = [_filled(word, options | given) for word in _words(options["command"])]
        _run([*_launcher(options, folder), *words], folder / "errors.txt")
        return read_links(out, problem)


def _run(words: list[str], errors: Path) -> None:
    print(shlex.join(words), flush=True)
    with errors.open("wb") as stream:
        status = subprocess.call(words, stdin=subprocess.DEVNULL, stderr=stream)
    said = errors.read_text(errors="replace")
    print(said, end="", file=sys.stderr)
    last_words = " ".join(said.strip().splitlines()[-3:])
    if status in (-signal.SIGKILL, 128 + signal.SIGKILL):
        raise MemoryError(f"{words[0]} was killed. Check that the machine has memory for it.")
    if status in (127, 255) and Path(words[0]).name in _RUNTIMES:
        raise InputError(f"The container did not start its program. {last_words}")
    if status:
        raise Crash(f"{Path(words[0]).name} ended with status {status}. {last_words}")


def _launcher(options: Options, folder: Path) -> list[str]:
    """Snakemake's own `container:` would need Python and pfgcg's libraries in the image."""
    if not (image := options.get("container")):
        return []
    if not (runtime := next(filter(shutil.which, _RUNTIMES), None)):
        raise InputError("A `container` needs Apptainer, which is not found. Install it.")
    if "://" not in image and not Path(image).exists():
        raise InputError(f"There is no image {image}. Paths count from {Path.cwd()}.")
    here = str(Path.cwd())
    return [runtime, "exec", "--bind", here, "--bind", str(folder), "--pwd", here, image]


def _words(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError as error:
        raise InputError(f"The command cannot be split into words: {error}.") from error


def _filled(word: str, values: Options) -> str:
    def written(found: re.Match[str]) -> str:
        value = values.get(found[1], found[0])
        return str(value).lower() if isinstance(value, bool) else str(value)

    return _PLACEHOLDER.sub(written, word)


def _is_file(word: str) -> bool:
    try:
        return Path(word).is_file()
    except OSError:  # such as a word that is too long for a name
        return False


METHOD = Method(
    label="Any program",
    citation="",
    fit=fit,
    options=_OPTIONS,
    lists=("sources",),
    check=check,
    imports=("pfgcg_study.methods._plain_files",),
    refits=True,
    versions=tools,
)
