"""The levels of the x86-64 psABI that kernels are compiled for in advance."""

_V2 = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_V4 = _V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
_LEVELS = {"x86-64-v4": _V4, "x86-64-v3": _V3}


def levels_within(features: str) -> list[str]:
    """Those whose code a processor can run, the best first. LLVM lists it as `+avx,-sha,...`."""
    present = {feature[1:] for feature in features.split(",") if feature.startswith("+")}
    return [level for level, needed in _LEVELS.items() if needed <= present]
