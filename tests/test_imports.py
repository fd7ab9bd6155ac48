"""What the contracts in pyproject.toml cannot say."""

from graphlib import TopologicalSorter

import grimp


def test_no_module_is_in_an_import_circle():
    """The contract compares siblings, so it misses a circle through their package's __init__.py."""
    graph = grimp.build_graph("oti", "oti_host", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    TopologicalSorter(imports).prepare()  # raises CycleError, which names the modules
