"""Importing the optional packages."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import an optional package, or raise an error that names the install command."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This feature needs the package {module.partition('.')[0]!r}. In a clone of "
            f'zosmooth, install it with: pip install ".[{extra}]"'
        ) from error
