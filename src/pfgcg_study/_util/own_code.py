"""Python files in a study's own folder, which a config names by their paths."""

import sys
import traceback
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from pfgcg.errors import InputError
from pfgcg_study._util.digests import digest


def is_own(name: str) -> bool:
    """Whether a config's `method` or `kind` is such a path."""
    return name.endswith(".py")


def own_path(name: str) -> Path:
    return Path(name).expanduser().absolute()


def import_own(name: str) -> ModuleType:
    """Import the file once. Its folder acts as a package, so `from . import helper` works."""
    path = own_path(name)
    package = f"_study_folder_{digest(str(path.parent))}"
    module_name = f"{package}.{path.stem.replace('.', '-')}"
    if module_name in sys.modules:
        return sys.modules[module_name]
    if not path.is_file():
        raise InputError(f"There is no file {name}. Paths count from {Path.cwd()}.")

    folder = ModuleSpec(package, None, is_package=True)
    folder.submodule_search_locations = [str(path.parent)]
    sys.modules.setdefault(package, module_from_spec(folder))
    spec = spec_from_file_location(module_name, path)
    assert spec
    module = sys.modules[module_name] = module_from_spec(spec)
    try:
        # Python's cached bytecode would miss an edit within a second that keeps the file's size.
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module_name]
        told = explained(error, path).replace(package, str(Path(name).parent))
        raise InputError(f"{name} cannot be imported. {told}") from error
    return module


def explained(error: BaseException, path: Path) -> str:
    """The error, and the last line of the user's folder that led to it."""
    lines = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        lines.append((error.filename, error.lineno))
        message = error.msg
    own = [(Path(file).name, line) for file, line in lines if Path(file).parent == path.parent]
    place = "Line {1} of {0}".format(*own[-1]) if own else "It"
    text = f"{place} raises {type(error).__name__}: {message.rstrip('.')}."
    if isinstance(error, ModuleNotFoundError) and path.with_name(f"{error.name}.py").is_file():
        text += f" For the file beside it, write `from . import {error.name}`."
    return text
