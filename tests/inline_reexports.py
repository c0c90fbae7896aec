"""Copies into each crate's rustdoc JSON the items that it re-exports from another crate of the workspace.

cargo-semver-checks reads one crate at a time, and so takes an item that has moved behind a re-export for one that is
gone. With the copies it compares such an item field by field, like any other. The argument is a folder of JSON files.
"""

import json
import sys
from pathlib import Path
from typing import Any

# The keys of rustdoc's format that hold the number of an item, or a list of them.
NUMBERED = {"id", "items", "impls", "fields", "variants", "implementations", "tuple"}
# More than the items of any crate.
SPACING = 1_000_000


def shifted(node: Any, offset: int, is_number: bool = False) -> Any:
    if isinstance(node, dict):
        return {key: {} if key == "links" else shifted(value, offset, key in NUMBERED) for key, value in node.items()}
    if isinstance(node, list):
        return [shifted(value, offset, is_number) for value in node]
    return node + offset if is_number and isinstance(node, int) else node


def inline(crate: dict[str, Any], crates: dict[str, Any]) -> None:
    offsets: dict[str, int] = {}
    for item in list(crate["index"].values()):
        use = item["inner"].get("use")
        path = crate["paths"].get(str(use["id"]), {}).get("path") if use else None
        if not path or path[0] not in crates or str(use["id"]) in crate["index"]:
            continue
        home = crates[path[0]]
        if path[0] not in offsets:
            offset = offsets[path[0]] = SPACING * (1 + len(offsets))
            for table in ("index", "paths"):
                crate[table] |= {str(int(key) + offset): shifted(value, offset) for key, value in home[table].items()}
        kind = crate["paths"][str(use["id"])]["kind"]
        number = next(key for key, entry in home["paths"].items() if (entry["path"], entry["kind"]) == (path, kind))
        use["id"] = int(number) + offsets[path[0]]


if __name__ == "__main__":
    files = list(Path(sys.argv[1]).glob("*.json"))
    originals = {file.stem: json.loads(file.read_text()) for file in files}
    for file in files:
        described = json.loads(file.read_text())
        inline(described, originals)
        file.write_text(json.dumps(described))
