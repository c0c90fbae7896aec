"""No files of a crate import each other in a circle."""

import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = sorted(path.parent for pattern in ("*/src/lib.rs", "*/*/src/lib.rs") for path in ROOT.glob(pattern))


def expand(tree):
    """The paths that one `use` names."""
    group = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if not group:
        return [item.split(" as ")[0].strip() for item in tree.split(",") if item.strip()]
    items = ",".join(group[1] + item.strip() for item in group[2].split(",") if item.strip())
    return expand(tree[: group.start()] + items + tree[group.end() :])


def imports(source):
    """Per module, the modules that define what it uses. Re-exports are followed, and are no use."""
    texts = {}
    for path in source.rglob("*.rs"):
        parts = path.relative_to(source).with_suffix("").parts
        texts[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = path.read_text().split("#[cfg(test)]")[0]

    def uses(module, visibility):
        trees = re.findall(rf"^{visibility}use ([^;]+);", texts[module], re.MULTILINE)
        return [path.split("::") for tree in trees for path in expand(tree)]

    def home(module, path):
        for name in path:
            if name in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[name]
            elif (*module, name) in texts:
                module = (*module, name)
            else:
                again = [other for other in uses(module, r"pub\S* ") if other[-1] == name]
                is_ours = again and (again[0][0] in ("crate", "super") or (*module, again[0][0]) in texts)
                return home(module, again[0]) if is_ours else module
        return module

    return {module: {home(module, path) for path in uses(module, "")} - {module} for module in texts}


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.parent.name)
def test_no_files_import_each_other_in_a_circle(source):
    graphlib.TopologicalSorter(imports(source)).prepare()


def test_a_circle_is_found(tmp_path):
    for name, text in {"lib": "pub use b::B;", "a": "use crate::{B, x};", "b": "use super::a::A;"}.items():
        (tmp_path / f"{name}.rs").write_text(text)
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports(tmp_path)).prepare()
