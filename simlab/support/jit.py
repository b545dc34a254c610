"""The one way kernels are compiled: serial, cached on disk, and free of the GIL.

Parallelism belongs across fits. numba's fallback threading layer aborts the process when two
threads enter a `parallel=True` kernel, as two explorer sessions would.
"""

import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache, NullCache

from simlab.support.fingerprints import fingerprints

Function = TypeVar("Function", bound=Callable[..., Any])

_kernels: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile a function of arrays on its first call."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = _cache_for(function)
    _kernels.append(compiled)
    return cast(Function, compiled)


class _Cache(FunctionCache):
    """numba's cache, which alone would notice a change only in the kernel's own file.

    The kernels that it calls and the constants that it reads are compiled into it, wherever they
    come from, so they are part of the key. A cache that cannot be read or written costs only time.
    """

    def _index_key(self, signature: Any, machine: Any) -> Any:
        packages = {"simlab", self._py_func.__module__.partition(".")[0]}
        used = fingerprints({"": self._py_func}, lambda name: name.partition(".")[0] in packages)
        return super()._index_key(signature, machine), tuple(used.items())

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def _cache_for(function: Callable[..., Any]) -> Any:
    """Beside the source or in the home folder; failing those, among the temporary files."""
    with suppress(RuntimeError):  # numba's word for "nowhere to write"
        return _Cache(function)
    chosen = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(_private_folder())
        return _Cache(function)
    except (RuntimeError, OSError):
        return NullCache()
    finally:
        numba.config.CACHE_DIR = chosen


def _private_folder() -> Path:
    """A cache is code, so it must lie where no other user can have put anything."""
    user = os.getuid() if hasattr(os, "getuid") else None  # on Windows each user has their own
    folder = Path(tempfile.gettempdir(), f"simlab-kernels-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if user is not None and (found.st_uid != user or found.st_mode & 0o077 or folder.is_symlink()):
        raise PermissionError(f"{folder} is open to others.")
    return folder


class _Announcer(event.Listener):
    """Explains the pause, once a process, when a kernel is not in the cache."""

    said = False

    def on_start(self, compilation: Any) -> None:
        compiled = compilation.data["dispatcher"]
        if not self.said and compiled in _kernels:
            self.said = True
            how_often = "This happens once and takes some seconds."
            if isinstance(compiled._cache, NullCache):
                how_often = (
                    "There is nowhere to keep them, so this happens on every run. Set "
                    "NUMBA_CACHE_DIR to a folder that you may write to."
                )
            logging.getLogger("simlab").warning(f"Compiling simlab's kernels. {how_often}")

    def on_end(self, compilation: Any) -> None:
        """Nothing to add: the program goes on."""


event.register("numba:compile", _Announcer())
