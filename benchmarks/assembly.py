"""Counts the packed and the scalar arithmetic in the inner kernels' machine code (x86-64)."""

import collections
import os
import re
import tempfile

from benchmarks.verdict import conclude

KERNELS = ("fill_singles", "_add_row", "eliminate", "scan_chunk", "weigh_surrogate", "price_all")
KERNELS += ("find_ceilings", "metric", "recruit")
_ARITHMETIC = re.compile(r"v?(?:add|sub|mul|div|min|max|fn?m(?:add|sub)\d+)([ps])[sd]\s")


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ULSCHED_CACHE_DIR"] = cache  # Cached code cannot be inspected.
        from ulsched.compiled.warm import warm_entries
        from ulsched.engine import answer

        warm_entries()
        (assembly,) = answer.inspect_asm().values()
    counts = collections.Counter()
    for body in re.split(r"\n(?=_ZN7ulsched\w+:)", assembly):
        for kernel in KERNELS:
            if re.match(rf"_ZN7ulsched\w*?\d{kernel}B", body):
                counts.update((kernel, kind) for kind in _ARITHMETIC.findall(body))
    figures = {
        f"{kernel}_{name}": counts[kernel, name[0]]
        for kernel in KERNELS
        for name in ("packed", "scalar")
    }
    conclude("assembly", figures, {}, {f"{kernel}_packed": 10 for kernel in KERNELS})


if __name__ == "__main__":
    main()
