"""Imports go one way: between the packages, and between the folders inside them."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

#: For a package, its parts from the top down. A part imports only from the rows below its own.
#: Every folder beside those named here needs a row; a single file may have one.
LAYERS = {
    "": ["ulsched_client", "ulsched"],
    "ulsched": [
        "server yardstick",
        "in_process",
        "engine builder checker",
        "pipeline wire",
        "workspace",
        "solvers",
        "rates",
        "radio",
        "model",
        "compiled v1 errors",
    ],
    "ulsched.solvers": ["refined selection", "grants lrt market", "candidates"],
    "ulsched.solvers.refined": ["beam local", "columns"],
    "ulsched.radio": ["standard", "lte nr", "ladders link"],
    "ulsched.solvers.lrt": ["scan"],
    "ulsched.solvers.refined.local": ["moves"],
    "ulsched.server": ["process", "rpc", "telemetry"],
    "ulsched.server.rpc": ["grpcio realtime"],
    "ulsched_client": [
        "cli",
        "reproduce explain",
        "emulator load",
        "files show scenarios power",
        "rpc local bookkeeping",
    ],
    "ulsched_client.rpc": ["client aio polling", "replicas", "calls channels"],
    "ulsched_client.emulator": ["comparing", "results baselines", "mac drafting", "radio"],
}
#: These work on the contract's messages, so they need no Numba, and the checker can share no
#: fault with the engine. Of the service they import only what is named here.
APART = {
    "ulsched.checker": (
        "ulsched.v1",
        "ulsched.radio.link",
        "ulsched.radio.nr.tables",
        "ulsched.radio.nr.link",
        "ulsched.radio.lte.tables",
        "ulsched.radio.lte.link",
        "ulsched.model.limits",
    ),
    "ulsched.builder": (
        "ulsched.v1",
        "ulsched.errors",
        "ulsched.model.limits",
        "ulsched.radio.lte.tables",
        "ulsched.radio.nr.tables",
    ),
}
#: The searches serve both radios, and ask `radio.standard` where they differ.
ANY_RADIO = ("ulsched.solvers", "ulsched.rates")
RADIOS = ("ulsched.radio.lte", "ulsched.radio.nr")


def sources():
    """Each module's text, by its dotted name. A package's own is `package.__init__`."""
    return {
        ".".join(path.relative_to(ROOT / folder).with_suffix("").parts): path.read_text()
        for folder in ("service", "client")
        for path in (ROOT / folder).rglob("*.py")
    }


def imports(modules):
    """Pairs of modules, with imports inside functions and those for type checking."""
    for module, text in modules.items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = module.split(".")[: -node.level] if node.level else []
                package = ".".join([*base, *filter(None, [node.module])])
                names = [f"{package}.{alias.name}" for alias in node.names]
            else:
                continue
            for name in names:
                parent = name.rpartition(".")[0]
                candidates = (name, f"{name}.__init__", parent, f"{parent}.__init__")
                if found := next((each for each in candidates if each in modules), None):
                    yield module, found


def siblings(module, imported):
    """The package in which two modules part ways, and the part of it that holds each."""
    for depth, pair in enumerate(zip(module.split("."), imported.split("."), strict=False)):
        if pair[0] != pair[1]:
            return ".".join(module.split(".")[:depth]), *pair
    return "", "", ""


def faults(modules):
    rows = {
        (package, part): row
        for package, layers in LAYERS.items()
        for row, parts in enumerate(layers)
        for part in parts.split()
    }
    graphs = defaultdict(lambda: defaultdict(set))
    for module, imported in imports(modules):
        package, part, other = siblings(module, imported)
        if part != other:
            graphs[package][part].add(other)
        if rows.get((package, part), -1) >= rows.get((package, other), len(rows)):
            yield f"{module} imports {imported}, which is not below it"
        for apart, allowed in APART.items():
            if module.startswith(apart) and not imported.startswith((apart, *allowed)):
                yield f"{module} imports {imported}, from which it stands apart"
        if module.startswith(ANY_RADIO) and imported.startswith(RADIOS):
            yield f"{module} imports {imported}, which is one radio's"
    for package, graph in graphs.items():
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            yield f"a cycle in {package}: {' -> '.join(reversed(error.args[1]))}"
    for module in modules:
        package, _, folder = module.removesuffix(".__init__").rpartition(".")
        if module.endswith(".__init__") and package in LAYERS and (package, folder) not in rows:
            yield f"{package}.{folder} has no row in LAYERS"


def test_imports_go_one_way():
    assert sorted(set(faults(sources()))) == []


@pytest.mark.parametrize(
    ("module", "text", "fault"),
    [
        ("ulsched.rates.new", "from ulsched import solvers", "not below it"),
        ("ulsched.solvers.lrt.new", "def f():\n    from .. import refined", "not below it"),
        ("ulsched.server.new", "import ulsched_client.errors", "not below it"),
        ("ulsched.checker.new", "from ulsched.rates import state", "stands apart"),
        ("ulsched.solvers.lrt.new", "from ulsched.radio.nr import tables", "one radio's"),
        ("ulsched.rates.new", "import ulsched.radio.lte.control", "one radio's"),
        ("ulsched_client.text", "from ulsched_client.local import local_server", "a cycle in"),
        ("ulsched.solvers.new.__init__", "", "no row in LAYERS"),
    ],
)
def test_a_wrong_import_is_caught(module, text, fault):
    modules = dict.fromkeys(sources(), "") | {"ulsched_client.local": "import ulsched_client.text"}
    assert any(fault in line for line in faults(modules | {module: text}))
