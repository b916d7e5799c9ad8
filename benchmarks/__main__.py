import importlib
import os
import pkgutil
import sys

import benchmarks
from lazaretto.models.subprocesses import ONE_BLAS_THREAD

os.environ.update(ONE_BLAS_THREAD)
modules = pkgutil.iter_modules(benchmarks.__path__)
names = [each.name for each in modules if not each.name.startswith("_") and not each.ispkg]
for name in sys.argv[1:] or names:
    if name not in names:
        sys.exit(f"There is no benchmark {name!r}. Choose from: {', '.join(names)}.")
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"\n## {name}: {str(module.__doc__).splitlines()[0]}", flush=True)
    module.main()
