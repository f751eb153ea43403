"""The cell functions. Each can be called from Python too: `from xlrisk.udfs import KEATINGE_LAYERS`."""

import importlib
from typing import Any

from xlrisk.udfs.declare import FUNCTIONS, Declaration
from xlrisk.udfs.wings import exported

# Each file of functions, in the order of the reference, with the start of its functions' names. A call
# imports only the file that it needs, which keeps a user's first cell quick.
_FILES: dict[str, tuple[str, ...]] = {
    "fairporex": ("FAIRPOREX_", "RISK_"),
    "pool_terms": ("FAIRPOREX_",),
    "keatinge": ("KEATINGE_",),
    "placement": ("PLACEMENT_",),
    "dividend": ("DIVIDEND_", "SOLVENCY_"),
    "market": ("MARKET_",),
    "tree": ("TREE_",),
    "losses": ("LOSS_", "LAYER_"),
    "pack": ("BURNING_", "EXPOSURE_"),
    "treaty": ("TREATY_",),
    "messages": ("XLRISK_",),
}


def declarations() -> dict[str, Declaration]:
    """Every function, by name, in the order of the reference."""
    found: dict[str, Declaration] = {}
    for file in _FILES:
        module = importlib.import_module(f"{__name__}.{file}").__name__
        found |= {name: each for name, each in FUNCTIONS.items() if each.call.__module__ == module}
    return found


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    if name.isupper():
        for file in sorted(_FILES, key=lambda file: not name.startswith(_FILES[file])):
            if name not in FUNCTIONS:
                importlib.import_module(f"{__name__}.{file}")
        if name in FUNCTIONS:
            return exported(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(declarations())
