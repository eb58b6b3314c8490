"""The command that shows the plugins and presets."""

from dataclasses import dataclass
from pathlib import Path

from barrierlab.cli.helptext import columns, option_rows
from barrierlab.core import registry
from barrierlab.core.plugin import Plugin, summary_of
from barrierlab.errors import InputError, suggestion

_TITLES = {
    "channels": "Channels (channel=)",
    "barrier_codes": "Barrier and mapped codes (code=)",
    "constituent_codes": "Constituent codes (indicator=, residual= or code=)",
    "decoders": "Decoders (decoder=, indicator_decoder= or residual_decoder=)",
    "presets": "Presets (experiment=)",
}


def conf_folder() -> Path:
    """The configs that ship with barrierlab: inside an installed package, or in the checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "conf" if (package / "conf").is_dir() else package.parents[1] / "conf"


@dataclass(frozen=True)
class ListCommand(Plugin):
    """Show the installed plugins with their options and defaults, and the presets.

    A name, or a kind (channels, codes, decoders, presets), shows less. ??? marks an option that
    needs a value. A plugin that cannot be used is shown with the reason.

        barrierlab list
        barrierlab list decoders
        barrierlab list ldpc
    """

    @staticmethod
    def main(arguments: list[str]) -> None:
        blocks = {
            kind: {name: _plugin_text(entry) for name, entry in registry.entries(kind).items()}
            for kind in registry.KINDS
        } | {"presets": {name: f"  {name}: {text}" for name, text in preset_summaries().items()}}
        known = {"codes", *blocks, *(name for texts in blocks.values() for name in texts)}
        for word in arguments:
            if word not in known:
                raise InputError(f"{word} is no plugin, preset or kind; {suggestion(word, known)}")
        wanted = {*arguments, *(registry.CODES if "codes" in arguments else ())} or set(blocks)
        for kind, title in _TITLES.items():
            shown = [text for name, text in blocks[kind].items() if {kind, name} & wanted]
            if shown:
                print(title, *shown, "", sep="\n")


def _plugin_text(entry: registry.PluginEntry) -> str:
    if entry.problem:
        return f"  {entry.name}: disabled: {entry.problem}"
    plugin = entry.load()
    summary = summary_of(plugin)
    others = [f" [{name} {v}]" for name, v in entry.packages.items() if name != "barrierlab"]
    rows = list(option_rows(plugin))
    if entry.kind == "constituent_codes":
        rows += [(f"{key}=null", text) for key, text in registry.matching_keys(plugin).items()]
    return f"  {entry.name}: {summary}{''.join(others)}\n{columns(rows, 6)}".rstrip()


def preset_summaries() -> dict[str, str]:
    """Each preset with its first comment."""
    texts = {}
    for folder in (Path("conf"), conf_folder()):
        for file in sorted(folder.glob("experiment/*.yaml")):
            lines = file.read_text(encoding="utf-8-sig", errors="replace").splitlines()
            comments = (line[1:].strip() for line in lines if line.startswith("#"))
            summary = next((text for text in comments if not text.startswith("@package")), "")
            texts[file.stem] = summary
    return texts
