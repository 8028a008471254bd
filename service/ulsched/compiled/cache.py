"""A disk cache for compiled code, keyed on all the sources that go into it.

Numba's own key misses an edit to a callee in another file, and changes with the install path.
"""

import contextlib
import functools
import hashlib
import os
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, registry

from ulsched.compiled.processors import levels_within

_SOURCES = ["compiled", "radio", "model", "rates", "solvers", "v1", "wire"]
_SOURCES += ["engine.py", "pipeline.py", "workspace.py"]

# The one setting that Numba may have fixed, for another program, before `numba_defaults` applies.
_OPTIMISATION = repr(numba.config.OPT)
_DIGEST_BYTES = hashlib.sha256().digest_size

#: A cache inside the package, which `ulsched.precompile` fills for a wheel or an image.
PRECOMPILED = Path(__file__).with_name("precompiled")


@functools.cache
def cache_directory() -> Path:
    package = Path(__file__).parent.parent
    compiler = f"{numba.__version__} {numba.config.BOUNDSCHECK} {_OPTIMISATION}"
    digest = hashlib.sha256(compiler.encode())
    for source in map(package.joinpath, _SOURCES):
        for path in sorted([source, *source.rglob("*")]):
            if path.suffix in (".py", ".csv"):
                digest.update(path.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = os.environ.get("ULSCHED_CACHE_DIR") or Path(home, "ulsched")
    return Path(root, digest.hexdigest()[:16])


class _Locator(caching._CacheLocator):
    def get_cache_path(self) -> str:
        return str(cache_directory())

    def get_source_stamp(self) -> str:
        return cache_directory().name

    def get_disambiguator(self) -> str:
        return "entry"

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls()


class _Implementation(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _VerifiedFiles(caching.IndexDataCacheFile):
    """One file for each CPU, led by its digest: damaged machine code would load, and crash."""

    def load(self, key: Any) -> Any:
        for path, payload in self.sound_files(key):
            caching._cache_log("[cache] data loaded from %r", path)
            return pickle.loads(payload)
        return None

    def sound_files(self, key: Any) -> Iterator[tuple[str, bytes]]:
        """Code for this very CPU first, then the package's for each level that the CPU has."""
        signature, (triple, name, features), bytecode = key
        paths = [self._path(key)]
        for cpu in [(name, features), *((level, "") for level in levels_within(features))]:
            file = Path(self._path((signature, (triple, *cpu), bytecode)))
            paths.append(str(PRECOMPILED / file.parent.name / file.name))
        for path in paths:
            with contextlib.suppress(OSError):
                content = Path(path).read_bytes()
                digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
                if digest == _digest(path, payload):
                    yield path, payload

    def save(self, key: Any, data: Any) -> None:
        path, payload = self._path(key), self._dump(data)
        with self._open_for_write(path) as file:
            file.write(_digest(path, payload) + payload)

    def _path(self, key: Any) -> str:
        _, cpu, bytecode = key  # An entry point has one signature.
        name = hashlib.sha256(repr((cpu, bytecode)).encode()).hexdigest()[:16]
        return self._index_path.removesuffix("nbi") + f"{name}.nbc"


def _digest(path: str, payload: bytes) -> bytes:
    """It covers the folder's and the file's name, so that no other sound file can stand in."""
    return hashlib.sha256(os.fsencode(Path(*Path(path).parts[-2:])) + payload).digest()


class SourceKeyedCache(caching.FunctionCache):
    """A cache that cannot be read or written only costs a compilation."""

    _impl_class = _Implementation

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _VerifiedFiles(self.cache_path, self._impl.filename_base, None)

    def holds(self, signature: Any) -> bool:
        key = self._index_key(signature, registry.cpu_target.target_context.codegen())
        return any(self._cache_file.sound_files(key))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A file that this installation cannot unpickle.
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, result)
