"""From a command's arguments to checked objects: the one way in for every command."""

import itertools
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from hydra.core.override_parser.types import Glob, IntervalSweep
from hydra.types import RunMode

from barrierlab.cli.config import hydra_keys
from barrierlab.cli.config.arguments import (
    MAX_JOBS,
    Arguments,
    as_override,
    parse_arguments,
    parse_values,
)
from barrierlab.cli.config.interpolation import Interpolator
from barrierlab.cli.config.presets import Presets, changed_settings
from barrierlab.core import registry
from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, suggestion
from barrierlab.experiments.building import GROUPS, SHARED_KEYS, Setup, Value
from barrierlab.experiments.folders import literal

__all__ = ["Request", "Setup", "load"]

_Keys = TypeVar("_Keys")
_logger = logging.getLogger("barrierlab")
_BASIC_SWEEPER = "hydra._internal.core_plugins.basic_sweeper.BasicSweeper"
_CHECKING_SWEEPER = "hydra_plugins.barrierlab_sweeps.CheckingSweeper"


def load(arguments: Sequence[str], keys: type[_Keys], uses: Sequence[str] = ()) -> Setup[_Keys]:
    """The objects that a command line describes, for a command that does one job.

    `uses` names the `building.PARTS` to make. An override that has no effect is refused.
    """
    request = Request(parse_arguments(arguments), sweeps=False)
    request.refuse_names()
    setup = request.build(request.configs[0], keys, uses)
    request.finish([setup])
    return setup


class Request:
    """A command line, expanded into one flat config a job.

    Attributes:
        configs: The jobs' configs, with their interpolations unresolved. Under a sweeper that
            chooses its own jobs, a few samples, which are only checked.
        overrides: For each config, the overrides that give it.
        presets: The config tree of the first job, which also holds the launcher.
        is_sweep: Whether `-m`, a preset or a sweeper asked for several jobs.
        space: For a sweeper that chooses its own jobs, the overrides to choose from. Else None.
    """

    def __init__(
        self, arguments: Arguments, *, sweeps: bool, bases: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        """`bases` take the place of the defaults, for a command that starts from saved points."""
        self.arguments, self._bases = arguments, bases
        self.configs: list[dict[str, Any]] = []
        self.overrides: list[list[str]] = []
        self.space: list[str] | None = None
        self._required = dict.fromkeys(arguments.overrides, "")
        self._required.pop("experiment", None)
        self._loose: set[str] = set()
        trees = self._trees(sweeps)
        self.presets, node = trees[0][1], trees[0][1].composed.hydra
        self.setups = Setup[Any]([folder for _, tree in trees for folder in tree.folders])
        self._interpolator = Interpolator(self.presets.composed)
        if node.sweeper.get("_target_") == _BASIC_SWEEPER:
            node.sweeper._target_ = _CHECKING_SWEEPER
        chooses = sweeps and node.sweeper.get("_target_") != _CHECKING_SWEEPER
        asked = chooses or (sweeps and any(tree.sweep for _, tree in trees))
        self.is_sweep = arguments.multirun or node.mode == RunMode.MULTIRUN or asked
        self._check_mode(sweeps)
        typed = [f"{key}={text}" for key, text in arguments.written.items()]
        node.job.override_dirname = hydra_keys.override_dirname(self.presets.composed, typed)
        self._folder = hydra_keys.chosen_folder(arguments, self.presets, is_sweep=self.is_sweep)
        for choice, tree in trees:
            written = (tree.sweep if sweeps else {}) | arguments.written
            axes = {k: self._values(tree, k, t) for k, t in written.items() if k != "experiment"}
            for key in arguments.deleted:
                axes.pop(key, None)
            choices = self._samples(axes, written) if chooses else self._product(axes, sweeps)
            for chosen in choices:
                overrides = [*choice, *itertools.starmap(as_override, chosen.items())]
                for base in [*bases] or [{}]:
                    self.configs.append(self._routed(tree, base, chosen))
                    self.overrides.append(overrides)

    def _trees(self, sweeps: bool) -> list[tuple[list[str], Presets]]:
        """The config tree of each preset, with the override that picks it."""
        arguments, trees = self.arguments, []
        presets = arguments.overrides.get("experiment", [Value(None, "")])
        if isinstance(presets[0].parsed, Glob):
            plain = Presets(None, arguments.config_dirs, arguments.hydra)
            presets = self._values(plain, "experiment", presets[0].text)
        self._presets_given = len(presets)
        for preset in presets:
            name = None if preset.parsed is None else preset.text
            tree = Presets(name, arguments.config_dirs, arguments.hydra)
            hydra_keys.check_keys(arguments, tree, name, sweeps=sweeps)
            trees.append(([as_override("experiment", preset)] if name else [], tree))
            if name and self._bases:
                _logger.warning("warning: experiment=%s has no effect on saved points", name)
        first, *others = (tree.composed for _, tree in trees)
        for key in (key for other in others for key in changed_settings(other, first)):
            if not key.startswith(("hydra.sweeper.", "hydra.searchpath")):
                _logger.warning(
                    "warning: %s differs between the presets; the first one's acts", key
                )
        return trees

    def _check_mode(self, sweeps: bool) -> None:
        node = self.presets.composed.hydra
        if self._presets_given > 1 and not self.is_sweep:
            raise self._needs_sweep("experiment", self._presets_given, sweeps)
        if self.is_sweep and self.arguments.run:
            raise InputError("--run asks for a single job, but the config asks for a sweep")
        if self.is_sweep and node.mode == RunMode.RUN:
            _logger.warning("warning: hydra.mode=RUN has no effect, as a sweep was asked for")
        node.mode = RunMode.MULTIRUN if self.is_sweep else RunMode.RUN

    @staticmethod
    def _needs_sweep(key: str, count: int, sweeps: bool) -> InputError:
        advice = "add -m to sweep them" if sweeps else "give one"
        return InputError(f"{key} has {count} values; {advice}, or write a list [a,b]")

    def _values(self, presets: Presets, key: str, text: str) -> list[Value]:
        values = parse_values(key, text)
        if not isinstance(pattern := values[0].parsed, Glob):
            return values
        known = [name for name in presets.options(key) if not name.startswith("_")]
        if not (names := pattern.filter(known)):
            advice = f"{key} has {', '.join(known)}" if known else f"{key} is no config group"
            raise InputError(f"{key}={text} matches nothing; {advice}")
        return [Value(name, name) for name in names]

    def _product(self, axes: dict[str, list[Value]], sweeps: bool) -> list[dict[str, Value]]:
        for key, values in axes.items():
            if isinstance(values[0].parsed, IntervalSweep):
                advice = "use a,b,c or range(1,5), or a sweeper such as hydra/sweeper=optuna"
                raise InputError(f"{key}={values[0].text} is not a list of values; {advice}")
            if len(values) > 1 and not self.is_sweep:
                raise self._needs_sweep(key, len(values), sweeps)
        if (jobs := len(self.configs) + math.prod(map(len, axes.values()))) > MAX_JOBS:
            raise InputError(f"the sweep has {jobs:,} jobs; the limit is {MAX_JOBS:,}")
        return [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]

    def _samples(
        self, axes: dict[str, list[Value]], written: Mapping[str, str]
    ) -> list[dict[str, Value]]:
        """Sets `space`, and gives a job for each plugin and for two values of every other key."""
        if self._presets_given > 1:
            raise InputError("experiment has several values, which only the default sweeper takes")
        self.space, samples = [], dict(axes)
        for key, values in axes.items():
            if isinstance(span := values[0].parsed, IntervalSweep):
                start, end = span.start or 0, span.end or 0
                inner = [start + (end - start) * share for share in (0.4, 0.6)]
                whole = isinstance(span.start, int) and isinstance(span.end, int)
                samples[key] = [Value(x, str(x)) for x in (map(round, inner) if whole else inner)]
            elif len(values) == 1:
                continue
            elif "." in key or key not in GROUPS:
                samples[key] = values[:2]
            listed = ",".join(value.text for value in values)
            self.space.append(f"{key}={listed if 'glob' in written[key] else written[key]}")
        sweeper = self.presets.composed.hydra.sweeper
        if not (self.space or any(sweeper.get(k) for k in ("search_space", "custom_search_space"))):
            advice = "give a key several values, as in 'decoder.scale=interval(0.3,1.0)'"
            _logger.warning("warning: hydra/sweeper has nothing to choose from; %s", advice)
        self._first = {key: values[0] for key, values in samples.items()}
        others = ({key: value} for key, values in samples.items() for value in values[1:])
        return [self._first, *(self._first | other for other in others)]

    def trial(self, overrides: Iterable[str]) -> tuple[dict[str, Any], list[str]]:
        """The config of a job that a sweeper has chosen, and all the overrides that give it."""
        chosen = dict(self._first)
        for override in overrides:
            key, _, text = override.lstrip("+").partition("=")
            chosen[key] = parse_values(key, text)[0]
        preset = [each for each in self.overrides[0] if each.startswith("experiment=")]
        every = [*preset, *itertools.starmap(as_override, chosen.items())]
        return self._routed(self.presets, {}, chosen), every

    def _routed(
        self, presets: Presets, base: Mapping[str, Any], chosen: Mapping[str, Value]
    ) -> dict[str, Any]:
        """The preset's config, or a saved point's, with one value of each override."""
        saved = {key: literal(value) for key, value in base.items()}
        flat, plain = saved or dict(presets.flat), {}
        self._loose |= {group for group in GROUPS if flat.get(group) is None}
        for key, value in chosen.items():
            options = [] if "." in key else presets.options(key)
            plugins = registry.entries(*GROUPS.get(key, ()))
            if value.text in options and value.text not in plugins:
                _lay_over(flat, presets.option(key, value.text), key)
                self._required.pop(key if key not in GROUPS else "", None)
            elif options and value.text not in plugins and value.parsed is not None:
                advice = suggestion(value.text, options)
                raise InputError(f"{key}={value.text} is not installed; {advice}")
            else:
                plain[key] = value
        # Plugins first, so that the order of the overrides does not matter.
        for key, value in sorted(plain.items(), key=lambda item: item[0].count(".")):
            if flat.get(key) not in (None, value.text):
                _drop_options(flat, key)
            flat[key] = value
        for key in self.arguments.deleted:
            if key not in presets.sweep and not any(f"{k}.".startswith(f"{key}.") for k in flat):
                raise InputError(f"~{key} would have no effect: the config does not set {key}")
            _drop_options(flat, key)
            flat.pop(key, None)
        return flat

    def refuse_names(self) -> None:
        """For a command that takes overrides alone."""
        for name in self.arguments.names:
            raise InputError(f"{name} is not an override; write KEY=VALUE, with no spaces around =")

    def resolved(self, flat: Mapping[str, Any], keys: type) -> dict[str, Any]:
        """A config without interpolations. Hydra's folder is its `out`, if it has none."""
        return self._interpolator.resolved(self._with_folder(flat, keys), keys)

    def links(self, flat: Mapping[str, Any], keys: type, leader: str) -> dict[str, str]:
        """The keys of a config that follow the key `leader`, each with its interpolation."""
        return self._interpolator.links(self._with_folder(flat, keys), keys, leader)

    def _with_folder(self, flat: Mapping[str, Any], keys: type) -> Mapping[str, Any]:
        for key, folder in self._folder.items():
            out = flat.get("out")
            typed = key in hydra_keys.typed_keys(self.arguments)
            if "out" not in options_of(keys):
                if typed:
                    raise InputError(f"{key} would have no effect: this command has no out")
                _logger.warning("warning: %s has no effect: this command has no out", key)
            elif (out.parsed if isinstance(out, Value) else out) is None:
                return {**flat, "out": folder}
            else:
                _logger.warning("warning: %s has no effect, as out is given", key)
        return flat

    def build(
        self, flat: Mapping[str, Any], keys: type[_Keys], uses: Sequence[str] = ()
    ) -> Setup[_Keys]:
        """Make the command's own keys and the parts that it uses."""
        return self.setups.build(self.resolved(flat, keys), keys, uses)

    def require(self, key: str, named_by: str, *, instead: str) -> None:
        """Have `finish` refuse a key, such as the scanned one, that no job has."""
        if key in self.arguments.overrides:
            raise InputError(f"{key} would have no effect, as it is the {named_by}; {instead}")
        self._required[key] = f"{named_by}="

    def finish(self, described: Sequence[Any], links: Sequence[Mapping[str, str]] = ()) -> None:
        """Refuse keys that no job has used. For `--cfg` and `--info`, print and exit.

        Args:
            described: The setups or jobs, which each have a resolved `config`.
            links: For each of them, the interpolations that follow its scan.
        """
        known = self.setups.known
        for key, origin in self._required.items():
            if key not in known:
                raise InputError(f"{origin}{self.setups.unused(key)}")
        used = {key.partition(".")[0] for key in known} - self._loose
        given = (k for flat in self.configs for k, value in flat.items() if value is not None)
        for key in () if self._bases else dict.fromkeys(given):
            top = key.partition(".")[0]
            if key not in known and (top in used or top not in SHARED_KEYS):
                raise self.setups.unused(key)
        arguments, composed = self.arguments, self.presets.composed
        composed.hydra.overrides.task = literal([f"{k}={t}" for k, t in arguments.written.items()])
        if arguments.info:
            picks = (each.partition("=") for each in self.overrides[0])
            choices = [
                f"{k}={v}" for k, _, v in picks if k in GROUPS and v in self.presets.options(k)
            ]
            config = hydra_keys.whole_config(described[0].config, composed)
            hydra_keys.print_info(arguments.info, self.presets, choices, config)
        elif arguments.show_config:
            kept = links if links and not arguments.resolve else [{}] * len(described)
            flats = [each.config | dict(own) for each, own in zip(described, kept, strict=True)]
            shown = flats[:1] if arguments.show_config == "hydra" else flats
            hydra_keys.print_configs(
                [hydra_keys.shown_config(arguments, f, composed) for f in shown]
            )
        else:
            return
        raise SystemExit(0)


def _drop_options(flat: dict[str, Any], group: str) -> None:
    """What was set for one plugin does not carry over to another."""
    for key in [key for key in flat if key.startswith(f"{group}.")]:
        del flat[key]


def _lay_over(flat: dict[str, Any], option: Mapping[str, Any], group: str) -> None:
    for key in {group, *(key for key in option if key in GROUPS)}:
        _drop_options(flat, key)
    flat.update(option)
