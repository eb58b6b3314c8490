"""From a command's arguments to one flat config for each job: the way in for every command.

Hydra composes the preset. The overrides are then laid over its flat form, `{"channel.q": 0.01}`,
where their order does not matter, and where an option goes to whichever swept plugin has it.
"""

import argparse
import itertools
import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from hydra.core.override_parser.types import Glob, IntervalSweep
from hydra.types import RunMode

from barrierlab.cli.config import hydra_keys, interpolation, presets
from barrierlab.cli.config.arguments import MAX_JOBS, parse_arguments, parse_values, quoted
from barrierlab.core import registry
from barrierlab.core.passwords import concealed
from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, suggestion
from barrierlab.experiments.building import GROUPS, PARTS, SHARED_KEYS, Setup, Value
from barrierlab.experiments.jobs import Job
from barrierlab.experiments.planning import job_of, require_few_points
from barrierlab.experiments.settings import Scan

Flat = dict[str, Any]
Overrides = tuple[str, ...]
_logger = logging.getLogger("barrierlab")


def compose(
    arguments: Sequence[str], keys: type, *, sweeps: bool = False, takes_names: bool = False
) -> "Composition":
    """The configs of a command whose own keys are `keys`. `sweeps` lets it have several jobs."""
    line = parse_arguments(arguments)
    if line.names and not takes_names:
        advice = "write KEY=VALUE, with no spaces around ="
        raise InputError(f"{line.names[0]} is not an override; {advice}")
    return Composition(line, keys, sweeps)


class Composition:
    """A command line, composed.

    Attributes:
        line: Its flags, names and overrides, as `parse_arguments` gives them.
        tree: What Hydra composed for the first preset. Its node `hydra` serves all jobs.
        presets: The flat config of each preset by its name, or the defaults under None.
        configs: Each job's flat config, unresolved, by the overrides that give it. Under a sweeper
            that chooses its own jobs they are a few samples, which are only checked.
        space: For such a sweeper, the overrides to choose from. Otherwise None.
        setup: Builds the configs, and knows which keys they have used.
    """

    def __init__(self, line: argparse.Namespace, keys: Any, sweeps: bool) -> None:
        self.line, self.keys = line, keys
        presets.register_plugins()
        self.folders = presets.user_folders(line.config_dir, line.search_path)
        self._group_files: dict[tuple[str, str], Flat] = {}
        self._scanned: set[str] = set()
        trees = {}
        for preset in self._values("experiment", line.typed.get("experiment", "null")):
            name = None if preset.parsed is None else preset.text
            picked = [presets.preset_override(name, self.folders)] if name else []
            trees[name] = presets.composed("config", [*picked, *line.hydra], self.folders)
        self.tree = next(iter(trees.values()))
        self.setup = Setup[Any]([*self.folders, *(each / "experiment" for each in self.folders)])
        self.presets = {name: presets.flat_job(tree) for name, tree in trees.items()}
        swept = {name: tree.hydra.sweeper.get("params") or {} for name, tree in trees.items()}
        is_tuning = sweeps and not self.tree.hydra.sweeper._target_.endswith(".BasicSweeper")
        is_asked = line.multirun or self.tree.hydra.mode == RunMode.MULTIRUN
        self.is_sweep = is_asked or is_tuning or (sweeps and any(swept.values()))
        hydra_keys.check(line, self.tree, sweeps=sweeps, is_sweep=self.is_sweep)
        self._out = hydra_keys.chosen_out(line, self.tree, "out" in options_of(keys))
        if len(trees) > 1 and (is_tuning or not self.is_sweep):
            raise InputError("experiment has several values, which need -m and the default sweeper")
        self.space: list[str] | None = None
        self.configs: dict[Overrides, Flat] = {}
        for name, params in swept.items():
            self._swept = {key.lstrip("+"): concealed(str(text)) for key, text in params.items()}
            texts = (self._swept if sweeps else {}) | line.typed
            if name:
                texts["experiment"] = quoted(name)
            texts = {key: text for key, text in texts.items() if key not in line.deleted}
            choices = self._samples(texts) if is_tuning else self._product(texts, sweeps)
            self.configs.update(map(self._config, choices))

    def _values(self, key: str, text: str) -> list[Value]:
        values = parse_values(key, text)
        if not isinstance(values[0].parsed, Glob):
            return values
        known = presets.group_options(key, self.folders)
        names = values[0].parsed.filter(known)
        if not names:
            advice = f"{key} has {', '.join(known)}" if known else f"{key} is no config group"
            raise InputError(f"{key}={text} matches nothing; {advice}")
        return [Value(name, name) for name in names]

    def _product(self, texts: Mapping[str, str], sweeps: bool) -> list[dict[str, Value]]:
        axes = {}
        for key, text in texts.items():
            axes[key] = values = self._values(key, text)
            if isinstance(values[0].parsed, IntervalSweep):
                advice = "use a,b,c or range(1,5), or a sweeper such as hydra/sweeper=optuna"
                raise InputError(f"{key}={text} is not a list of values; {advice}")
            if len(values) > 1 and not self.is_sweep:
                advice = "add -m to sweep them" if sweeps else "give one"
                raise InputError(f"{key} has {len(values)} values; {advice}, or write a list [a,b]")
            if len(self.configs) + math.prod(map(len, axes.values())) > MAX_JOBS:
                raise InputError(f"with {key}, the sweep is over the limit of {MAX_JOBS:,} jobs")
        return [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]

    def _samples(self, texts: Mapping[str, str]) -> list[dict[str, Value]]:
        """Sets `space`, and gives a job for each plugin and for two values of every other key."""
        self.space, self._fixed, others = [], {}, []
        for key, text in texts.items():
            values = self._values(key, text)
            span = values[0].parsed
            if isinstance(span, IntervalSweep):
                start, end = span.start or 0, span.end or 0
                inner = [start + (end - start) * share for share in (0.4, 0.6)]
                is_whole = isinstance(span.start, int) and isinstance(span.end, int)
                values = [Value(x, str(x)) for x in (map(round, inner) if is_whole else inner)]
            if "glob(" in text:
                text = ",".join(value.text for value in values)
            if len(values) > 1:
                self.space.append(f"{key}={text}")
            self._fixed[key] = values[0]
            others += [{key: value} for value in (values[1:] if key in GROUPS else values[1:2])]
        sweeper = self.tree.hydra.sweeper
        if not (self.space or sweeper.get("search_space") or sweeper.get("custom_search_space")):
            advice = "give a key several values, as in 'decoder.scale=interval(0.3,1.0)'"
            _logger.warning("warning: hydra/sweeper has nothing to choose from; %s", advice)
        return [self._fixed | other for other in ({}, *others)]

    def trial(self, overrides: Iterable[str]) -> tuple[Overrides, Flat]:
        """All the overrides of a job that a sweeper has chosen, and its config."""
        pairs = (override.lstrip("+").split("=", 1) for override in overrides)
        return self._config(self._fixed | {key: parse_values(key, text)[0] for key, text in pairs})

    def _config(self, chosen: Mapping[str, Value]) -> tuple[Overrides, Flat]:
        """The preset with one value of each override."""
        plain = dict(chosen)
        preset = plain.pop("experiment", Value(None, "")).parsed
        flat = dict(self.presets[preset])
        for key, value in list(plain.items()):
            option = self._group_file(key, value)
            if option is not None:
                for group in {key, *option.keys() & GROUPS.keys()}:
                    _drop_options(flat, group)
                flat |= option
                del plain[key]
        for key in sorted(plain, key=lambda key: key.count(".")):  # Plugins before their options.
            if flat.get(key) not in (None, plain[key].text):
                _drop_options(flat, key)
            flat[key] = plain[key]
        for key in self.line.deleted:
            if key not in self._swept and not any(f"{k}.".startswith(f"{key}.") for k in flat):
                raise InputError(f"~{key} would have no effect: the config does not set {key}")
            _drop_options(flat, key)
            flat.pop(key, None)
        for key, folder in self._out.items():
            if flat.get("out") in (None, Value(None, "null")):
                flat["out"] = folder
            else:
                _logger.warning("warning: %s has no effect, as out is given", key)
        overrides = tuple(itertools.starmap(_as_override, chosen.items()))
        return overrides, interpolation.with_declared_items(flat)

    def _group_file(self, group: str, value: Value) -> Flat | None:
        """All that `conf/GROUP/VALUE.yaml` sets, or None if the override names no such file."""
        name = value.text
        if "." in group or value.parsed is None or name in registry.entries(*GROUPS.get(group, ())):
            return None
        if (group, name) not in self._group_files:
            options = presets.group_options(group, self.folders)
            is_plain_key = group not in GROUPS and group in {*SHARED_KEYS, *options_of(self.keys)}
            if name not in options:
                if options and not is_plain_key:
                    advice = suggestion(name, options)
                    raise InputError(f"{group}={name} is not installed; {advice}")
                return None
            tree = presets.composed(None, [f"+{group}={quoted(name)}"], self.folders)
            self._group_files[group, name] = presets.flat_job(tree)
        return self._group_files[group, name]

    def resolved(self, flat: Mapping[str, Any]) -> Flat:
        """A config without interpolations. `${now:...}` is the same in all of a command's."""
        return interpolation.resolved(flat, self.keys, self.tree)

    def setups(self, flat: Flat, uses: Sequence[str] = ()) -> Iterator[Setup[Any]]:
        """The keys, and the `building.PARTS` in `uses`, at each point of a config's scan."""
        unlinked = {k: v for k, v in flat.items() if k.startswith("scan.") or "${" not in str(v)}
        scan = self.setup.build(self.resolved(unlinked), Scan, key="scan").keys
        require_few_points(len(self.configs) * len(scan.values or ()))
        if scan.key in self.line.typed:
            advice = "use 'scan.values=[...]'"
            raise InputError(f"{scan.key} would have no effect, as it is the scan.key; {advice}")
        if scan.key:
            self._scanned.add(scan.key)
        # To read the values again at each point takes quadratic time.
        if "scan.values" not in str(list(flat.values())):
            flat = {key: value for key, value in flat.items() if key != "scan.values"}
        for point in scan.points(flat):
            yield self.setup.build(self.resolved(point) | {"scan": scan}, self.keys, uses)

    def job(self, flat: Flat) -> Job:
        setups = list(self.setups(flat, PARTS))
        first = next(setups[0].keys.scan.points(flat))  # Other keys may refer to the scanned one.
        return job_of(setups, lambda key: interpolation.links(first, key, self.keys, self.tree))

    def single(self, uses: Sequence[str] = ()) -> Setup[Any]:
        """The keys of a command that does one job, and the `building.PARTS` in `uses`."""
        (flat,) = self.configs.values()
        setup = self.setup.build(self.resolved(flat), self.keys, uses)
        self.refuse_unused([flat])
        self.print_if_asked([setup.config])
        return setup

    def print_if_asked(self, configs: Sequence[Mapping[str, Any]]) -> None:
        """Answer `--cfg` or `--info` with the jobs' resolved configs, and exit."""
        if self.line.cfg or self.line.info:
            hydra_keys.print_configs(self.line, self.tree, self.folders, configs)
            raise SystemExit(0)

    def refuse_unused(self, configs: Iterable[Mapping[str, Any]]) -> None:
        """Refuse the keys that nothing built so far has read.

        A preset serves every command, so it may have the keys of others. It may also have options
        for a plugin that it does not name, which the one that is used need not have.
        """
        known = self.setup.known
        for key in self._scanned - known:
            raise InputError(f"scan.key={self.setup.unused(key)}")
        used = {key.partition(".")[0] for key in known}
        given = (
            key
            for each in configs
            for key, value in each.items()
            if value is not None and (key in self.line.typed or self.setup.may_read(key, each))
        )
        for key in (key for key in dict.fromkeys(given) if key not in known):
            top = key.partition(".")[0]
            if key in self.line.typed or top not in SHARED_KEYS:
                raise self.setup.unused(key)
            if top in GROUPS and top in used and not all(p.get(top) for p in self.presets.values()):
                _logger.warning("warning: %s", self.setup.unused(key))
            elif top in used:
                raise self.setup.unused(key)


def _as_override(key: str, value: Value) -> str:
    is_plain = not isinstance(value.parsed, str) or re.fullmatch(r"[\w./:@*+-]*", value.text)
    return f"{key}={value.text if is_plain else quoted(value.text)}"


def _drop_options(flat: Flat, group: str) -> None:
    """What was set for one plugin does not carry over to another."""
    for key in [key for key in flat if key.startswith(f"{group}.")]:
        del flat[key]
