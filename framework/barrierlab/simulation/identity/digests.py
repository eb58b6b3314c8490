"""The named digests behind a task's key, and the comparison of two sets of them."""

import contextlib
import hashlib
import json
import sys
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from barrierlab.core.plugin import Plugin
from barrierlab.errors import PluginError
from barrierlab.simulation.identity.edits import forget_outdated
from barrierlab.simulation.identity.parts import survey
from barrierlab.sources.files import MISSING, UnidentifiableError
from barrierlab.sources.fingerprint import Fingerprint
from barrierlab.sources.modules import digest_of_framework, library_version
from barrierlab.sources.patches import Snapshot
from barrierlab.sources.state import Variable, digest_of_variable, disregarding_changes

if TYPE_CHECKING:
    from barrierlab.simulation.task import Task

_FRAMEWORK = "barrierlab itself"
_FRAMES = "the matrices"
_OPTIONS = "the value of an option"
_UNKNOWN = "unknown"
_LAYERS = ("simd", "algebra", "encoding", "core", "simulation")
_COMPUTING = (
    *(f"barrierlab.{layer}." for layer in ("algebra", "encoding", "core")),
    *(f"barrierlab.simulation.{module}" for module in ("batches", "judging")),
    "barrierlab.simulation.samplers",
)
_ROLES = {
    "code": "the code's source",
    "channel": "the channel's code",
    "assume": "the assumed channel's code",
    "decoder": "the decoder's code",
}

# Both are taken at import, so that a later upgrade or patch does not pass for what is running.
digest_of_framework(*_LAYERS)
_UNPATCHED = Snapshot(name for name in list(sys.modules) if name.startswith(_COMPUTING))
_at_work: list[str] = []  # `Identity.sources` of the running tasks. A forked worker inherits it.


@dataclass
class Identity:
    """All that a task's counts depend on.

    Attributes:
        digests: Of each thing, by a name that users would know.
        shared: The names of those that do not travel with the task, so that a worker has its own.
        texts: For each plugin's code, a digest of its modules' files alone.
        problems: Why the digests may miss something. If so, one of them is random.
        variables: What the plugins change as they run. They stay in this process.
        is_foreign: Whether it was made in another process, and this one has yet to match it.
    """

    digests: dict[str, str] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)
    texts: dict[str, str] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    variables: list[Variable] = field(default_factory=list)
    is_foreign: bool = False

    @property
    def sources(self) -> str:
        """Equal for two tasks that need the same code and files of a worker."""
        return digest({name: self.digests[name] for name in self.shared})

    def record(self, name: str, value: str, *, shared: bool = True) -> None:
        """Add a digest."""
        self.digests[name] = value
        if shared:
            self.shared.add(name)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"variables": [], "is_foreign": True}


def digest(value: object) -> str:
    """The SHA-256 of a JSON value, in hex."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def identify(task: "Task") -> Identity:
    """Look at the code, options and files of a task, as they are in this process now."""
    identity, options = Identity(), [str(task.sampler)]
    patches = _UNPATCHED.rebound()
    try:
        patched = _digest_with_code(patches) if patches else ""
    except UnidentifiableError as error:
        patched = ""
        identity.problems.append(f"in barrierlab itself, which is patched, {error}")
    identity.record(_FRAMEWORK, digest([digest_of_framework(*_LAYERS), patched]))
    plugins: dict[str, Plugin] = {"code": task.code, "channel": task.channel}
    plugins["decoder"] = task.chosen_decoder
    libraries = {"numpy", "scipy", "numba"}
    for key, plugin in plugins.items():
        found = _add_plugin(identity, key, plugin, task)
        options.append(found.data)
        libraries |= found.libraries
        if key == "channel" and task.believed is not task.channel:
            assumed = _add_plugin(identity, "assume", task.believed, task, unless_like=found)
            options += [assumed.data] * (assumed.data != found.data)
            libraries |= assumed.libraries
    # An assumed value that equals the true one is still a row of its own.
    options += [key for key in task.parameters if key.startswith("assume.")]
    options += [f"crc={task.crc}"] * bool(task.crc)
    for name in sorted(libraries):
        identity.record(f"the library {name}", library_version(name))
    identity.record(_OPTIONS, digest(options), shared=False)
    identity.record(_FRAMES, task.frames_identity, shared=False)
    if identity.problems:
        identity.record(_UNKNOWN, uuid.uuid4().hex, shared=False)
    return identity


def _add_plugin(
    identity: Identity,
    key: str,
    plugin: Plugin,
    task: "Task",
    unless_like: Fingerprint | None = None,
) -> Fingerprint:
    found, option_files = survey(key, plugin, task.code)
    edited, role = forget_outdated(plugin, found), _ROLES[key]
    contents = [content for _, content in found.files]
    if unless_like and unless_like.code == found.code:
        if [content for _, content in unless_like.files] == contents and not found.problems:
            return found
    else:
        identity.record(role, found.code)
        identity.texts[role] = digest(found.texts)
    # A file that the plugin may write, such as a log, need not look the same to a worker.
    for option, place in option_files.items():
        value = MISSING if set(contents[place]) == {MISSING} else digest(contents[place])
        shared = not found.writes_files and value != MISSING
        identity.record(f"the file of {option}", value, shared=shared)
    if read := contents[max((place.stop for place in option_files.values()), default=0) :]:
        identity.record(f"a file that {role} reads", digest(read), shared=not found.writes_files)
    problems, kept = list(found.problems), dict[int, str]()
    for variable in found.variables:
        try:
            kept[len(kept)] = digest_of_variable(variable, _digest_with_code, edited)
        except UnidentifiableError as error:
            problems.append(f"{variable.name} cannot be compared, since {error}")
    if any(kept.values()):
        identity.record(f"a variable of {role}", digest(kept), shared=False)
    identity.problems += [f"in {role}, {problem}" for problem in dict.fromkeys(problems)]
    identity.variables += found.variables
    return found


def _digest_with_code(value: Any) -> str:
    found = Fingerprint()
    found.add(value)
    if found.finish().problems:
        raise UnidentifiableError(found.problems[0])
    return digest([found.data, found.code, [content for _, content in found.files]])


@contextlib.contextmanager
def plugins_at_work(task: "Task") -> Iterator[None]:
    """Identify a task, and leave what its plugins change within the block out of later keys."""
    if task.provenance.is_foreign:
        require_same(task, "the job")
    _at_work.append(sources := task.provenance.sources)
    try:
        with disregarding_changes(task.provenance.variables, _digest_with_code):
            yield
    finally:
        _at_work.remove(sources)


def require_same(task: "Task", who: str) -> None:
    """Refuse a task that was identified in another process, unless this one has the same code."""
    theirs, ours = task.provenance, identify(task)
    if theirs.sources in _at_work:
        # A thread or a fork of the run has its very objects. Only the disk can have changed.
        ours.problems = []
        for role in (role for role, text in theirs.texts.items() if ours.texts.get(role) == text):
            ours.digests[role] = theirs.digests[role]
    # A worker needs no shared disk, if a plugin carries what it read.
    differing = [
        name
        for name in theirs.digests
        if name in theirs.shared and ours.digests.get(name) not in (theirs.digests[name], MISSING)
    ]
    advice = "start the workers again with the same barrierlab, plugins and files, or use workers=1"
    if differing:
        verb = "differs" if len(differing) == 1 else "differ"
        what = _listed(differing, theirs.digests, ours.digests)
        raise PluginError(f"{who} runs other code than this run: {what} {verb}; {advice}")
    if ours.problems and not theirs.problems:
        raise PluginError(f"{who} may run other code than this run: {ours.problems[0]}; {advice}")
    theirs.is_foreign = False


def changes_between(old: dict[str, str], new: dict[str, str]) -> tuple[str, str]:
    """Why counts start anew: a clause, and a digest that is the same for all points of one edit."""
    if _UNKNOWN in old:
        return "what made them could not be established", ""
    if _FRAMEWORK not in old:
        return f"{_FRAMEWORK} has changed", ""
    changed = [name for name in {**new, **old} if old.get(name) != new.get(name)]
    # The options and the frames follow from much else, and differ from point to point.
    causes = [name for name in changed if name not in (_OPTIONS, _FRAMES)]
    event = digest([[old.get(name), new.get(name)] for name in causes])
    causes = causes or changed[:1] or [_FRAMEWORK]
    verb = "has" if len(causes) == 1 and causes != [_FRAMES] else "have"
    return f"{_listed(causes, old, new)} {verb} changed", event


def _listed(names: list[str], old: dict[str, str], new: dict[str, str]) -> str:
    texts = [
        f"{name} ({old[name]}, then {new[name]})"
        if name.startswith("the library") and name in old and name in new
        else name
        for name in names
    ]
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
