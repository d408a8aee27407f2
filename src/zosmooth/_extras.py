"""Importing the optional packages."""

import importlib
import sys
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import an optional package, or raise an error that names the install command."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # This interpreter's pip keeps the zosmooth that it has, from whatever source.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise ImportError(
            f"This feature needs the package {module.partition('.')[0]!r}. Install it with:\n"
            f'  {python} -m pip install "zosmooth[{extra}]"'
        ) from error
