"""Adds to the site what lies outside docs/: the README, the changelog, sources and the API."""

import json
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
PUBLIC_MODULES = {
    "barrierlab": "Main API",
    "barrierlab.algebra": "Matrices and fields",
    "barrierlab.simd": "Vector kernels",
    "barrierlab.testing": "Contract checks",
}
_OUTSIDE_LINK = re.compile(r"\]\(\.\./(?!CHANGELOG)([^)#]+)\)")
# Between a page's text, 1, and its titles, 1,000: a search for "barrier" also matches every name.
_FULL_NAME_BOOST = 50


def on_files(files: Files, config: Any) -> Files:
    """Add the pages that have no file of their own in docs/."""
    pages = {"index.md": _as_page("README.md"), "changelog.md": _as_page("CHANGELOG.md")}
    texts = [*pages.values(), *(file.content_string for file in files.documentation_pages())]
    for module, title in PUBLIC_MODULES.items():
        pages[f"api/{module}.md"] = f"# {title}\n\nThe module `{module}`.\n\n::: {module}\n"
    for name in {name for text in texts for name in _OUTSIDE_LINK.findall(text)}:
        files.append(File.generated(config, _copy_of(name), abs_src_path=str(ROOT / name)))
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Point the links that leave docs/ at the site's copies."""
    markdown = markdown.replace("](../CHANGELOG.md", "](changelog.md")
    return _OUTSIDE_LINK.sub(lambda link: f"]({_copy_of(link[1])})", markdown)


def on_post_build(config: Any) -> None:
    """Let the search find a public name as programs write it: `barrierlab.sweep` or `bl.sweep`."""
    file = Path(config.site_dir, "search", "search_index.json")
    index = json.loads(file.read_text(encoding="utf-8"))
    for section in index["docs"]:
        name = section["location"].partition("#")[2]
        if name.rpartition(".")[0] in PUBLIC_MODULES:
            section["tags"] = [name, name.replace("barrierlab.", "bl.", 1)]
    index["config"]["fields"]["tags"]["boost"] = _FULL_NAME_BOOST
    file.write_text(json.dumps(index), encoding="utf-8")


def _as_page(name: str) -> str:
    """A file of the top folder, with its links as a page in docs/ would write them."""
    text = (ROOT / name).read_text(encoding="utf-8")
    return re.sub(r"\]\((?!docs/|http|#)", "](../", text).replace("](docs/", "](")


def _copy_of(name: str) -> str:
    """As text, a browser shows a source file where it would else download it."""
    if name.endswith((".py", ".yaml")):
        return f"files/{name}.txt"
    return f"files/{name}"
