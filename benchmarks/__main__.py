"""`python -m benchmarks [NAME ...]` runs every benchmark, or those named."""

import pkgutil
import sys
from importlib import import_module

import benchmarks
from benchmarks.harness import main
from simlab.support.errors import suggest

found = {
    module.name.rpartition(".")[2]: module.name
    for module in pkgutil.walk_packages(benchmarks.__path__, "benchmarks.")
    if module.name.count(".") == 2 and "._" not in module.name
}
for name in sys.argv[1:]:
    if name not in found:
        sys.exit(f'No benchmark "{name}". {suggest(name, found)}')
main(*(import_module(found[name]).run for name in sys.argv[1:] or found))
