"""`python -m ulsched.precompile` stores the compiled kernels in the package, to be shipped with it.

They are for each level of x86-64 that this machine has, or else for its own processor.
"""

import os
import shutil
import subprocess
import sys

from numba.core.codegen import get_host_cpu_features

from ulsched.compiled.cache import PRECOMPILED
from ulsched.compiled.processors import levels_within

_PROGRAM = "from ulsched.engine import warm_up; warm_up()"


def main() -> None:
    shutil.rmtree(PRECOMPILED, ignore_errors=True)
    environment = {name: value for name, value in os.environ.items() if "NUMBA_" not in name}
    environment["ULSCHED_CACHE_DIR"] = str(PRECOMPILED)
    levels = levels_within(get_host_cpu_features())
    for target in [{"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": ""} for level in levels] or [{}]:
        print(f"Compiling for {target.get('NUMBA_CPU_NAME', 'this processor')}", flush=True)
        subprocess.run([sys.executable, "-c", _PROGRAM], env=environment | target, check=True)
    for lock in PRECOMPILED.glob("*/*.lock"):
        lock.unlink()
    if len(list(PRECOMPILED.glob("*/*.nbc"))) < max(len(levels), 1):
        sys.exit(f"The kernels could not be written to {PRECOMPILED}")


if __name__ == "__main__":
    main()
