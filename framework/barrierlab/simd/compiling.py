"""Decorators that compile kernels, and a cache of machine code that never goes stale.

numba's own cache misses edits to other modules, raises on a torn index and needs a writable
install. This one names each file by a digest of the functions and values that the kernel reads as
it is compiled, and of the sources that it imports. A file that it cannot read or write is a miss.
Of several processes that miss the same file, one compiles and the others wait for it.
"""

import contextlib
import gc
import getpass
import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, Timeout
from llvmlite import binding
from numba.core import caching, codegen, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from barrierlab.interrupts import interruptible
from barrierlab.sources.fingerprint import fingerprint_of_kernel, note_compilation
from barrierlab.sources.modules import digest_of_framework, library_version, origin_of, source_of

_UNUSED_SECONDS = 30 * 24 * 3600
_LONGEST_WAIT = 60  # seconds, after which the process that was to compile is taken to be stuck

kernels_compiled: list[str] = []
"""The kernels that this process did not find in the cache, and has put there."""


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a module-level function on its first call, and keep the machine code on disk.

    Indices are not checked and division by zero does not raise: check arguments first. As with
    any numba function, the globals that it reads are fixed when it is compiled.

    Args:
        function: Python that numba can compile in its nopython mode.

    Returns:
        A function that takes the same arguments, and that other kernels can call.

    Examples:
        >>> from barrierlab.simd import kernel
        >>> @kernel
        ... def twice(value):
        ...     return 2 * value
        >>> twice(21)
        42
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _SourceKeyedCache(dispatcher)
        dispatcher.compile = dispatcher._cache.unlocking()(dispatcher.compile)
        dispatcher._compile_for_args = interruptible()(_uncollected()(dispatcher._compile_for_args))
    return dispatcher


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a part of a kernel. It is merged into its caller, and may not allocate arrays.

    Args:
        function: Python that numba can compile in its nopython mode.

    Returns:
        The same function, which Python can still call.

    Examples:
        >>> from barrierlab.simd import inline
        >>> @inline
        ... def parity(a, b):
        ...     return a ^ b
        >>> parity(1, 1)
        0
    """
    options = {"forceinline": True, "_nrt": False, "pipeline_class": _PartCompiler}
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True, **options)(function)


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """Compiling makes millions of objects, which the garbage collector would go through often."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _PartLibrary(codegen.JITCodeLibrary):
    """A part is only linked into kernels, so it needs no machine code, and is optimised there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # numba writes to each function's environment variable, so the engine must have those.
        names = (each.name for each in self._final_module.global_variables)
        lines = (f'@"{name}" = common global ptr null' for name in names if "NumbaEnv" in name)
        self._codegen._add_module(binding.parse_assembly("\n".join(lines)))
        self._finalize_dynamic_globals()
        self._codegen._engine.finalize_object()
        self._finalized = True


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


@cache
def _cache_folder() -> Path | None:
    """The first folder that we can write to and that nobody else owns."""
    candidates: list[Callable[[], Path]] = [
        lambda: Path(os.environ["BARRIERLAB_CACHE_DIR"]),
        lambda: Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "barrierlab",
        lambda: Path(tempfile.gettempdir()) / f"barrierlab-{getpass.getuser()}",
    ]
    for candidate in candidates:
        with contextlib.suppress(KeyError, OSError, RuntimeError):
            folder = candidate()
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            if not hasattr(os, "getuid") or folder.stat().st_uid == os.getuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


@cache
def _announce(package: str) -> None:
    kept = f"kept in {folder}" if (folder := _cache_folder()) else "no folder can keep them"
    print(f"Compiling kernels of {package} for this CPU ({kept}) ...", file=sys.stderr)


@cache
def _remove_unused(folder: Path) -> None:
    for file in (*folder.glob("*.kernel"), *folder.glob("*.lock")):
        with contextlib.suppress(OSError):
            if file.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                file.unlink()


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()


def _read(file: Path, target_context: Any) -> Any:
    """The compiled kernel in a file, or None."""
    # The pickle names the arguments' classes, which an upgrade may have moved.
    with contextlib.suppress(OSError, ImportError, AttributeError):
        content = file.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            file.touch()
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(content[32:]))
    return None


class _SourceKeyedCache(caching.NullCache):
    """One file for each kernel, all that it reads, argument types, CPU and compiler."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, function = dispatcher, dispatcher.py_func
        self._module = function.__module__
        self._name = f"{function.__module__}.{function.__name__}"
        self._sources: object = None
        # An overload is not among a kernel's globals, so only a module's text can vouch for it.
        has_text = origin_of(self._module) == "framework" or source_of(self._module or "")
        self._is_kept = bool(has_text) and function.__closure__ is None
        self._held: list[contextlib.ExitStack] = []

    @contextlib.contextmanager
    def unlocking(self) -> Iterator[None]:
        """Around a compilation: however it ends, let those go on that wait for it."""
        with global_compiler_lock, contextlib.ExitStack() as held:
            self._held.append(held)
            try:
                yield
            finally:
                self._held.pop()

    def _look_at_sources(self) -> None:
        found = fingerprint_of_kernel(self._dispatcher.py_func)
        note_compilation(self._dispatcher, found.code)
        layers = {"simd", *found.framework_layers}
        libraries = [library_version(name) for name in sorted(found.libraries)]
        script = origin_of(self._module) == "interactive" and source_of(self._module)
        sources = (
            found.code,
            digest_of_framework(*sorted(layers)),
            libraries,
            script and script.digest,
        )
        self._sources = sources if self._is_kept and not found.problems else None

    def _file(self, signature: Any, target: Any) -> Path | None:
        if self._sources is None:
            return None
        versions = (numba.__version__, sys.version, numba.config.BOUNDSCHECK)
        key = repr((self._sources, str(signature), target.magic_tuple(), versions))
        folder = _cache_folder()
        digest = hashlib.sha256(key.encode()).hexdigest()[:24]
        return folder and folder / f"{self._name}-{digest}.kernel"

    def _lock_or_await(self, lock: Path) -> None:
        """Those that waited hold no lock, so none take turns on a kernel that cannot be saved."""
        try:
            self._held[-1].enter_context(FileLock(lock, timeout=0))
        except Timeout:
            with FileLock(lock, timeout=_LONGEST_WAIT):
                _remove(lock)
        else:
            self._held[-1].callback(_remove, lock)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        self._look_at_sources()
        if file := self._file(signature, target_context.codegen()):
            if found := _read(file, target_context):
                return found
            # Without the lock, as on some network drives, the kernel is only compiled twice.
            with contextlib.suppress(OSError, NotImplementedError):
                self._lock_or_await(file.with_suffix(".lock"))
            if found := _read(file, target_context):
                return found
        if self._is_kept:
            _announce(self._module.partition(".")[0])
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        file = self._file(signature, result.codegen)
        if file is None or result.library.has_dynamic_globals:
            return
        content = serialize.dumps(result._reduce())
        with contextlib.suppress(OSError):
            partial = file.with_suffix(f".{os.getpid()}.kernel")
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(file)
            kernels_compiled.append(self._name)
        _remove_unused(file.parent)
