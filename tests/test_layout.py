"""The order in which parts may import each other, and the paths that users' programs rely on."""

import ast
import graphlib
import pickle
from importlib import import_module
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
# A part imports only from those before it. A part that is not listed comes last.
ORDERS = {
    "pfgcg_io": "errors messages options validation recordings numbers vocabulary flags table",
    "pfgcg": "errors version _util data models inference checks results fitting",
    "pfgcg_study": "_util options problem plugins files climate methods datasets config planning "
    "scoring jobs report",
}
PUBLIC = {
    "pfgcg": "fit read load Posterior InputError DataWarning ConvergenceWarning __version__",
    "pfgcg.plotting": "plot save_figure draw_heatmap draw_network",
    "pfgcg.fitting": "fit compile_kernels",
    "pfgcg.reading": "read",
    "pfgcg.data.reading": "read",
    "pfgcg.data.reading.graph": "read_graph",
    "pfgcg.data.recordings": "Recordings",
    "pfgcg.errors": "InputError KeywordError DataWarning MisfitWarning ConvergenceWarning",
    "pfgcg_io": "read",
    "pfgcg.design": "windows",
    "pfgcg.models.gated": "GatedSampler",
    "pfgcg.export": "to_csv to_networkx",
    "pfgcg.cli": "main",
    "pfgcg_study.plugins": "Method CannotFit Cost Size Kind Request",
    "pfgcg_study.options": "Options Schema integer number choice",
    "pfgcg_study.baselines.estimate": "Estimate",
    "pfgcg_study.problem": "Problem",
    "pfgcg_study.datasets._simulator": "simulator",
    "pfgcg_study.datafile": "dataset",
    "pfgcg_study.api": "Method Estimate Problem Kind Metric Plot simulator dataset number",
    "pfgcg_study.reference": "",
}


def imports():
    """Each module's imports of the others, wherever they stand in it."""
    paths = {
        ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in SOURCE.rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                package = path.relative_to(SOURCE).parts[: -node.level] if node.level else ()
                base = ".".join(filter(None, [*package, node.module]))
                named = (f"{base}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in paths else base for name in named}
    return {module: (used & paths.keys()) - {module} for module, used in graph.items()}


def rank(module):
    package, part, *_ = [*module.split("."), ""]
    order = ORDERS[package].split()
    if module == "pfgcg_study":  # which only says where its files are
        return list(ORDERS).index(package), 0
    return list(ORDERS).index(package), order.index(part) if part in order else len(order)


def test_a_part_imports_only_from_those_before_it():
    graph = imports()
    assert "pfgcg.results.plotting" in graph["pfgcg.results.posterior"]  # a lazy import is seen
    assert [(a, b) for a in graph for b in graph[a] if rank(b) > rank(a)] == []


def test_no_imports_form_a_circle():
    graphlib.TopologicalSorter(imports()).prepare()


@pytest.mark.parametrize("module", PUBLIC)
def test_a_public_path_stays(module):
    loaded = import_module(module)
    assert [name for name in PUBLIC[module].split() if not hasattr(loaded, name)] == []


def test_an_error_that_was_pickled_under_its_public_name_loads():
    error = pickle.loads(b"cpfgcg.errors\nInputError\n(Vbad\ntR.")
    with pytest.raises(type(error)):
        import_module("pfgcg").read([])
