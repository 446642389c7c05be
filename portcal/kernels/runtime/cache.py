"""The disk cache of compiled functions.

Numba's own cache misses a change to a callee in another file, fails on a damaged file or without
a writable folder, and lets workers that start together all compile. This one has none of that.
"""

import contextlib
import hashlib
import multiprocessing
import os
import pickle
import re
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import locket
import numba
import numpy as np

from portcal.kernels.runtime import internals

_PATIENCE_SECONDS = 60  # with another process's compilation; it may have been suspended
_IMPORT = re.compile(r"^from (portcal[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_config: Any = numba.config  # its settings appear at run time

_NullCache: Any = internals.find("core.caching:NullCache", object)
_rebuild = internals.find("core.compiler:CompileResult._rebuild")
_reduce = internals.find("core.compiler:CompileResult._reduce")
_compiler_lock = internals.find("core.compiler_lock:global_compiler_lock", contextlib.nullcontext())
_start_runtime = internals.find("core.runtime:rtsys.initialize")
_dumps = internals.find("core.serialize:dumps")
_AppDirs = internals.find("misc.appdirs:AppDirs")


def attach_cache(dispatcher: Any) -> Any:
    """Make a Numba function load from and save to this cache."""
    if _config.DISABLE_JIT:
        return dispatcher
    try:
        compile_or_load, _ = dispatcher.compile, dispatcher._cache
    except AttributeError as error:
        internals.give_up(error)
        return dispatcher
    store = _FunctionCache(dispatcher.py_func)
    if internals.are_usable():
        dispatcher._cache = store

    def compile_once(signature: Any) -> Any:
        with _compiler_lock, store.held_locks:
            if not internals.are_usable():
                _say_compiling()
            return compile_or_load(signature)

    dispatcher.compile = compile_once
    return dispatcher


@cache
def _say_compiling() -> None:
    is_kept = internals.are_usable() and _writable_folder() is not None
    later = " Later calls load the result." if is_kept else ""
    with contextlib.suppress(AttributeError, OSError, ValueError):  # no standard error
        sys.stderr.write(f"portcal is compiling for this machine: a few seconds.{later}\n")
        sys.stderr.flush()


def _optional(method: Callable[..., Any]) -> Callable[..., Any]:
    """Whatever Numba has changed behind this method costs a compilation, and no more."""

    def guarded(*arguments: Any) -> Any:
        try:
            return method(*arguments) if internals.are_usable() else None
        except Exception as error:
            internals.give_up(error)
            return None

    return guarded


class _FunctionCache(_NullCache):
    """One checksummed file for each signature and CPU, named after the sources behind it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = re.sub(r"[^\w.]", "", f"{function.__module__}.{function.__qualname__}")
        self.sources = _sources_digest(function.__module__)
        self.held_locks = contextlib.ExitStack()

    @_optional
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Loading needs Numba's runtime only, not the slow imports of its compiler.
        _start_runtime(target_context)
        name = self._file_name(sig, target_context.codegen())
        payload = _read(name)
        if payload is None:
            if multiprocessing.parent_process() is None:  # else a sibling that compiles says it
                _say_compiling()
            # Another process may be compiling it. If not, the lock is ours until we have saved.
            self.held_locks.enter_context(_machine_lock())
            payload = _read(name)
        if payload is None:
            _say_compiling()
            return None
        return _rebuild(target_context, *pickle.loads(payload))

    @_optional
    def save_overload(self, sig: Any, cres: Any) -> None:
        folder = _writable_folder()
        if folder is None or cres.library.has_dynamic_globals:
            return
        payload = _dumps(_reduce(cres))
        partial = folder / f"{self.name}-{uuid.uuid4().hex[:8]}.partial"
        with contextlib.suppress(OSError):  # a full disk costs only the next compilation
            for old in folder.glob(f"{self.name}-*"):
                if self.sources not in old.name:
                    old.unlink()
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(folder / self._file_name(sig, cres.codegen))

    def _file_name(self, sig: Any, codegen: Any) -> str:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = codegen.magic_tuple(), _config.BOUNDSCHECK, int(_config.OPT)
        return f"{self.name}-{self.sources}-{_digest(str(sig), versions, settings)}.kernel"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def _source(module: str) -> str:
    try:
        return Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
    except (AttributeError, KeyError, OSError):
        return uuid.uuid4().hex  # what cannot be read is never taken to be unchanged


@cache
def _sources_digest(module: str) -> str:
    """Covers a module and all that it reaches through `from portcal.. import` lines."""
    modules = [module]
    for importer in modules:
        for parent, names in _IMPORT.findall(_source(importer)):
            for name in re.findall(r"\w+", names):
                imported = f"{parent}.{name}" if f"{parent}.{name}" in sys.modules else parent
                if imported in sys.modules and imported not in modules:
                    modules.append(imported)
    return _digest(*map(_source, modules))


def _folders() -> Iterator[Path]:
    """Where the cache may be, best first."""
    package = Path(__file__).resolve().parent
    installation = f"portcal-{_digest(str(package))}"
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR, installation)
    else:
        yield package / "__pycache__"
    yield Path(_AppDirs("numba", appauthor=False).user_cache_dir, installation)
    with contextlib.suppress(OSError):
        yield _private_temporary_folder() / installation


def _private_temporary_folder() -> Path:
    """The cache holds code, so a folder that another user could write to is refused."""
    if not hasattr(os, "getuid"):  # Windows gives each user a temporary folder
        return Path(tempfile.gettempdir())
    folder = Path(tempfile.gettempdir(), f"portcal-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


@cache
def _writable_folder() -> Path | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _read(name: str) -> bytes | None:
    """Read-only folders count too: an image may have been built with its kernels compiled."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                return payload
        if folder == _writable_folder():
            break
    return None


_locked = False  # guarded by Numba's compiler lock


@contextlib.contextmanager
def _machine_lock() -> Iterator[None]:
    """Re-entrant, as callers compile their callees. It only saves work, so failure is ignored."""
    global _locked
    folder = _writable_folder()
    with contextlib.ExitStack() as stack:
        outermost, _locked = not _locked, True
        try:
            if outermost and folder:
                lock = locket.lock_file(str(folder / "compiling.lock"), timeout=_PATIENCE_SECONDS)
                with contextlib.suppress(OSError, locket.LockError):
                    stack.enter_context(lock)
            yield
        finally:
            _locked = not outermost
