"""Numba's cache of compiled kernels, made quick to load and proof against damaged files.

All that the package asks of Numba's private cache classes is here. Where a release of Numba lacks
a part, its own behaviour stays.
"""

from __future__ import annotations

import contextlib
import pickle
import zlib
from typing import Any


class _Wrapper:
    """Passes on to one of Numba's objects whatever a subclass does not define."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_inner"), name)


def _seal(key: Any, contents: bytes) -> int:
    return zlib.crc32(contents, zlib.crc32(repr(key).encode()))


class _SealedFiles(_Wrapper):
    """Keeps a checksum with the machine code, since damaged code would run, or end the process.

    It covers the key too: processes that compile at once can file two signatures under one name.
    """

    def save(self, key: Any, data: Any) -> None:
        contents = self._inner._dump(data)
        self._inner.save(key, (_seal(key, contents), contents))

    def load(self, key: Any) -> Any:
        entry = self._inner.load(key)
        if entry is None or entry[0] != _seal(key, entry[1]):
            return None
        return pickle.loads(entry[1])


class _ForgivingCache(_Wrapper):
    """Takes a file that cannot be read for a miss, and replaces it."""

    def __init__(self, inner: Any, standalone: bool) -> None:
        super().__init__(inner)
        # Numba's usual way first loads the whole compiler, which takes longer than most maps.
        self._loaders = ("_load_overload", "load_overload") if standalone else ("load_overload",)

    def load_overload(self, *arguments: Any) -> Any:
        for loader in self._loaders:
            with contextlib.suppress(Exception):  # Unpickling damaged bytes can raise anything.
                return getattr(self._inner, loader)(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._inner.save_overload(*arguments)
        except Exception:
            with contextlib.suppress(Exception):  # A full disk costs only the next compilation.
                self._inner.flush()
                self._inner.save_overload(*arguments)


def _has(value: Any, *names: str) -> bool:
    return all(hasattr(value, name) for name in names)


def guard_cache(compiled: Any, standalone: bool) -> None:
    """Wrap a Numba function's cache. ``standalone`` code calls nothing of Numba's runtime."""
    cache: Any = getattr(compiled, "_cache", None)
    if not _has(cache, "load_overload", "save_overload", "flush"):
        return
    if _has(getattr(cache, "_cache_file", None), "load", "save", "_dump"):
        cache._cache_file = _SealedFiles(cache._cache_file)
    compiled._cache = _ForgivingCache(cache, standalone)
