"""`python -m benchmarks [NAME ...]` runs every benchmark, or those named."""

import pkgutil
import sys
from importlib import import_module

import benchmarks
from benchmarks.harness import main
from simlab.support.errors import suggest

modules = pkgutil.iter_modules(benchmarks.__path__)
names = [module.name for module in modules if module.name not in ("__main__", "harness")]
for name in sys.argv[1:]:
    if name not in names:
        sys.exit(f'No benchmark "{name}". {suggest(name, names)}')
main(*(import_module(f"benchmarks.{name}").run for name in sys.argv[1:] or names))
