"""One file a suite. The docstring of `benchmarks` says how to add one."""

import pkgutil

NAMES = [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]
