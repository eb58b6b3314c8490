"""Adds to the site what lies outside docs/: the README, the changelog, sources and the API."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
PUBLIC_MODULES = ("barrierlab", "barrierlab.algebra", "barrierlab.simd", "barrierlab.testing")
_OUTSIDE_LINK = re.compile(r"\]\(\.\./(?!CHANGELOG)([^)#]+)\)")


def on_files(files: Files, config: Any) -> Files:
    """Add the pages that have no file of their own in docs/."""
    pages = {"index.md": _as_page("README.md"), "changelog.md": _as_page("CHANGELOG.md")}
    texts = [*pages.values(), *(file.content_string for file in files.documentation_pages())]
    pages |= {f"api/{module}.md": f"# {module}\n\n::: {module}\n" for module in PUBLIC_MODULES}
    for name in {name for text in texts for name in _OUTSIDE_LINK.findall(text)}:
        files.append(File.generated(config, _copy_of(name), abs_src_path=str(ROOT / name)))
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Point the links that leave docs/ at the site's copies."""
    markdown = markdown.replace("](../CHANGELOG.md", "](changelog.md")
    return _OUTSIDE_LINK.sub(lambda link: f"]({_copy_of(link[1])})", markdown)


def _as_page(name: str) -> str:
    """A file of the top folder, with its links as a page in docs/ would write them."""
    text = (ROOT / name).read_text(encoding="utf-8")
    return re.sub(r"\]\((?!docs/|http|#)", "](../", text).replace("](docs/", "](")


def _copy_of(name: str) -> str:
    """As text, a browser shows a source file where it would else download it."""
    return f"files/{name}" + ".txt" * name.endswith((".py", ".yaml"))
