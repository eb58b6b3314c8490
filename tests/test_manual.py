"""The README and the manual run as they are written."""

import re
import runpy
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from installing import ROOT
from manual_reader import reading, tokens

PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
TRACKED_PAGES = ("docs/tracking.md",)


@pytest.fixture
def reader(tmp_path, monkeypatch):
    with reading(tmp_path, monkeypatch) as reader:
        yield reader


@pytest.mark.parametrize("page", PAGES)
def test_every_block_of_a_page_runs(reader, page):
    reader.tracked = page in TRACKED_PAGES
    reader.follow(ROOT / page)


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nbarrierlab list\nbarrierlab info \\\n  channel.qq=0.1\n```",
        "```sh\nbarrierlab run scan.key=channel.q scan.values=logspace(0.01,0.1,3)\n```",
        "```sh\nmake test && barrierlab list\n```",
        "```sh\ncat missing.csv\n```",
        "```sh\nbarrierlab design n=192 bits=400 bler=1e-4\n```",
        "```bash\nbarrierlab list\n```",
        "```python\nimport barrierlab\nbarrierlab.missing\n```",
    ],
)
def test_a_wrong_block_fails(reader, block):
    Path("page.md").write_text(block)
    with pytest.raises((AssertionError, AttributeError, subprocess.CalledProcessError)):
        reader.follow(Path("page.md"))


def anchors(page):
    found = tokens(page)
    titles = [found[i + 1].content for i, token in enumerate(found) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    children = (child for token in tokens(page) for child in token.children or ())
    addresses = (child.attrs.get("href") or child.attrs.get("src") for child in children)
    return [urlsplit(unquote(address)) for address in addresses if address]


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_and_images_resolve(page):
    for link in links(ROOT / page):
        if not link.scheme:
            target = (ROOT / page).parent / link.path if link.path else ROOT / page
            assert target.exists() and target.resolve().is_relative_to(ROOT), link.geturl()
            assert not link.fragment or link.fragment in anchors(target), link.geturl()


def test_the_generated_pages_are_up_to_date():
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    for name, write in pages["PAGES"].items():
        text = (ROOT / "docs" / name).read_text(encoding="utf-8")
        assert text == write(), f"docs/{name} is stale; run: python docs/generate.py"
