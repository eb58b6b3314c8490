"""What a function reads, writes and imports, found from its bytecode: a notebook has no source."""

import dis
import hashlib
import inspect
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType

Chain = tuple[str, ...]
"""A variable and the attributes taken from it: `("np", "linalg", "norm")`."""

_GLOBALS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")
_FILLERS = {"append", "add", "setdefault"}
_MUTATORS = {*_FILLERS, "extend", "update", "pop", "popitem", "clear", "move_to_end", "fill"}
_FILE_WRITERS = {"write", "write_text", "write_bytes", "writelines", "touch", "save", "savetxt"}
_NO_EFFECT = ("EXTENDED_ARG", "PUSH_NULL", "PRECALL", "NOP", "RESUME")


@dataclass
class Usage:
    """What a code object and those nested in it do.

    Attributes:
        digest: Of the instructions and constants, without the file's name or line numbers.
        reads: The chains that start at a global.
        writes: The variables and attributes that it changes, each with whether it does so as a
            cache does: after looking there, and under no constant key.
        imports: For each import statement, the level, the module and the names taken from it.
        arguments: For a chain, the first argument of each call: a string, a chain, or None for
            any other expression and for a use that is no call.
    """

    digest: bytes = b""
    reads: list[Chain] = field(default_factory=list)
    writes: dict[Chain, bool] = field(default_factory=dict)
    imports: list[tuple[int, str, tuple[str, ...]]] = field(default_factory=list)
    arguments: dict[Chain, list[str | Chain | None]] = field(default_factory=dict)
    strings: set[str] = field(default_factory=set)
    names: set[str] = field(default_factory=set)

    @property
    def writes_files(self) -> bool:
        """Whether the files that it names may be its output, such as a log."""
        return not self.names.isdisjoint(_FILE_WRITERS) or {"open", "print"} <= self.names


@lru_cache(maxsize=8192)
def digest_of_code(code: CodeType) -> bytes:
    """A digest that is the same in any file or cell, at any line, and under any hash seed."""
    shape = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    # Under a profiler, numba clears CO_OPTIMIZED in the code of each kernel that is called.
    flags = code.co_flags & 0x3FF & ~inspect.CO_NESTED | inspect.CO_OPTIMIZED
    parts = code.co_code, code.co_exceptiontable, shape, names, flags, _constant(code.co_consts)
    return hashlib.sha256(repr(parts).encode()).digest()


def _constant(value: object) -> str:
    if isinstance(value, CodeType):
        return digest_of_code(value).hex()
    if isinstance(value, tuple):
        return f"({','.join(map(_constant, value))})"
    if isinstance(value, frozenset):
        return f"{{{','.join(sorted(map(_constant, value)))}}}"
    return hex(value) if type(value) is int else repr(value)


@lru_cache(maxsize=8192)
def usage_of(code: CodeType) -> Usage:
    """What a function does. The result is shared: leave it as it is."""
    usage = Usage(digest_of_code(code))
    _scan(code, usage)
    usage.reads = list(dict.fromkeys(usage.reads))
    return usage


def _scan(code: CodeType, usage: Usage) -> None:
    usage.names.update(code.co_names)
    constants = list(code.co_consts)
    for constant in constants:
        if isinstance(constant, CodeType):
            _scan(constant, usage)
        elif isinstance(constant, tuple | frozenset):
            constants += constant
        elif isinstance(constant, str):
            usage.strings.add(constant)
    steps = [step for step in dis.get_instructions(code) if step.opname not in _NO_EFFECT]
    aliases: dict[str, Chain] = {}
    looked_at: set[Chain] = set()
    written: list[tuple[Chain, bool]] = []
    for at, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            usage.imports.append((steps[at - 2].argval, step.argval, steps[at - 1].argval or ()))
        elif step.opname in ("STORE_GLOBAL", "STORE_DEREF"):
            if step.opname == "STORE_GLOBAL" or step.argval in code.co_freevars:
                written.append(((step.argval,), True))
        elif step.opname == "STORE_ATTR" and steps[at - 1].opname in ("CALL", "SWAP"):
            written.append((("", step.argval), False))
        chain, end = _chain_at(steps, at)
        if not chain:
            continue
        if step.opname in _GLOBALS:
            usage.reads.append(chain)
        usage.arguments.setdefault(chain, []).append(_argument_at(steps, end))
        chain = aliases.get(chain[0], chain[:1]) + chain[1:]
        after = steps[end]
        if after.opname == "STORE_FAST":
            aliases[after.argval] = chain
        elif after.opname == "STORE_ATTR":
            written.append(((*chain, after.argval), True))
        elif len(chain) > 1 and chain[-1] in _MUTATORS:
            written.append((chain[:-1], chain[-1] in _FILLERS and after.opname != "LOAD_CONST"))
            looked_at.add(chain[:-1])
        elif keys := _stored_key(steps, end):
            written.append((chain, keys != ["LOAD_CONST"]))
        else:
            looked_at |= {chain, chain[:-1]}
    for chain, may_be_cache in written:
        usage.writes[chain] = usage.writes.get(chain, True) and may_be_cache and chain in looked_at


def _chain_at(steps: list[dis.Instruction], at: int) -> tuple[Chain, int]:
    """The chain that starts at an instruction, if one does, and the index after it."""
    step, end = steps[at], at + 1
    if step.opname in _GLOBALS or step.opname == "LOAD_DEREF" or "LOAD_FAST" in step.opname:
        root = step.argval[-1] if isinstance(step.argval, tuple) else step.argval
    elif step.opname == "CALL" and steps[end].opname in _ATTRIBUTES:
        root = ""  # As in `type(self).cache`.
    else:
        return (), end
    while steps[end].opname in _ATTRIBUTES:
        end += 1
    return (root, *(each.argval for each in steps[at + 1 : end])), end


def _argument_at(steps: list[dis.Instruction], at: int) -> str | Chain | None:
    chain, end = _chain_at(steps, at)
    if chain:
        return chain if steps[end].opname == "CALL" and steps[end].arg == 1 else None
    if steps[at].opname != "LOAD_CONST" or not isinstance(steps[at].argval, str):
        return None
    # The string is the whole argument if no operation takes it before the call does.
    depth = 0
    for step in steps[at + 1 :]:
        if step.opname in ("CALL", "CALL_KW") and step.arg in (depth + 1, depth):
            return steps[at].argval if step.opname == "CALL_KW" or step.arg > depth else None
        depth += _effect(step)
        if depth <= 0 and step.opname != "KW_NAMES":
            break
    return None


def _stored_key(steps: list[dis.Instruction], at: int) -> list[str]:
    """The operations that compute `key`, if the value on the stack is used as in `x[key] = ...`."""
    depth = 0
    for end in range(at, len(steps)):
        step = steps[end]
        copies = step.opname == "COPY" and step.arg == 2 and steps[end + 1].opname == "COPY"
        if depth == 1 and (copies or step.opname in ("STORE_SUBSCR", "DELETE_SUBSCR")):
            return [each.opname for each in steps[at:end]]
        depth += _effect(step)
        if depth <= 0:
            break
    return []


def _effect(step: dis.Instruction) -> int:
    """The change in the height of the stack, where a call takes its function and arguments."""
    if step.opname in ("CALL", "CALL_KW"):
        return -(step.arg or 0) - (step.opname == "CALL_KW")
    if step.opname in (*_GLOBALS, *_ATTRIBUTES):
        return int(step.opname in _GLOBALS)
    return dis.stack_effect(step.opcode, step.arg, jump=False)
