"""Decorators that compile kernels, and a cache of machine code that never goes stale.

numba's own cache misses edits to other modules, raises on a torn file, and lets two processes give
one file name to different signatures. It has no public way to plug another in, so this module uses
its private names: `pyproject.toml` holds numba to one minor version, and `tests/simd` tries them.
"""

import contextlib
import gc
import hashlib
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock, Timeout
from llvmlite import binding
from numba.core import caching, codegen, compiler, entrypoints, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.cpython import hashing  # noqa: F401 (machine code may need the symbols that it adds)
from numba.extending import register_jitable

from barrierlab.interrupts import IS_PROGRAM, interruptible
from barrierlab.simd.dependencies import digest_of_kernel
from barrierlab.startup import cache_folder, kernels_compiled

_UNUSED_SECONDS = 30 * 24 * 3600
_LONGEST_WAIT = 60  # seconds, after which the process that was to compile is taken to be stuck
_CHECKSUM_BYTES = 32


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a module-level function on its first call, and keep the machine code on disk.

    Indices are not checked and division by zero does not raise: check arguments first. As with
    any numba function, the globals that it reads are fixed when it is compiled. The `function`
    must suit numba's nopython mode, and other kernels can call the result.

    Examples:
        >>> from barrierlab.simd import kernel
        >>> @kernel
        ... def twice(value):
        ...     return 2 * value
        >>> twice(21)
        42
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _KernelCache(function)
        dispatcher.compile = dispatcher._cache.compiling()(dispatcher.compile)
    return dispatcher


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a `function` as a part of a kernel, which is merged into its caller.

    It may not allocate arrays. Python can still call it.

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
def _begin_compiling() -> None:
    """Once in a process: explain the wait, and remove the kernels that nobody uses."""
    folder = cache_folder()
    kept = f"kept in {folder}" if folder else "no folder can keep them"
    print(f"Compiling kernels for this CPU ({kept}) ...", file=sys.stderr)
    for file in folder.glob("*.kernel*") if folder else ():
        with contextlib.suppress(OSError):
            if file.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                file.unlink()


def _read(file: Path, target_context: Any) -> Any:
    """The compiled kernel in a file, or None if that is missing or torn."""
    # The pickle names the arguments' classes, which may have moved.
    with contextlib.suppress(OSError, ImportError, AttributeError):
        content = file.read_bytes()
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(pickled).digest() == checksum:
            file.touch()
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(pickled))
    return None


class _KernelCache(caching.NullCache):
    """A file for each digest and CPU. Of several processes that miss it, one compiles."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._files: dict[Any, Path | None] = {}
        self._locks = contextlib.ExitStack()

    @contextlib.contextmanager
    def compiling(self) -> Iterator[None]:
        """Around a load or a compilation: however it ends, release the file's lock."""
        with interruptible(), global_compiler_lock, self._locks:
            if gc.isenabled():  # It would go through the compiler's millions of objects often.
                gc.disable()
                self._locks.callback(gc.enable)
            if IS_PROGRAM:  # Even one pass over them adds a tenth to the time.
                self._locks.callback(gc.freeze)
            yield

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # Of numba's slow `refresh`, machine code needs only its runtime. Other packages' overloads
        # are part of the digest.
        rtsys.initialize(target_context)
        entrypoints.init_all()
        target = target_context.codegen().magic_tuple(), numba.config.BOUNDSCHECK
        digest, folder = digest_of_kernel(self._function, (signature, target)), cache_folder()
        found = self._files[signature] = None
        if digest and folder:
            file = self._files[signature] = folder / f"{digest[:32]}.kernel"
            found = _read(file, target_context)
            if found is None:
                self._lock_or_wait(f"{file}.lock")
                found = _read(file, target_context)
        if found is None:
            _begin_compiling()
        return found

    def _lock_or_wait(self, lock: str) -> None:
        """Those that waited hold no lock, so none take turns on a kernel that cannot be saved."""
        # Without locks, as on some network drives, the kernel is only compiled twice.
        with contextlib.suppress(OSError, NotImplementedError):
            try:
                self._locks.enter_context(FileLock(lock, timeout=0))
            except Timeout:
                with FileLock(lock, timeout=_LONGEST_WAIT):
                    pass

    def save_overload(self, signature: Any, result: Any) -> None:
        file = self._files.pop(signature, None)
        if file is None or result.library.has_dynamic_globals:
            return
        pickled = serialize.dumps(result._reduce())
        with contextlib.suppress(OSError):
            file.write_bytes(hashlib.sha256(pickled).digest() + pickled)
            kernels_compiled.append(self._function.__name__)
