"""Every link in the Markdown files, and every page that another file names, leads somewhere."""

import os
import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
MARKDOWN = MarkdownIt("commonmark").enable("table")
FOLDERS = ("docs", "examples", "firmware", "hardware", "host_tools", "mk", "tests", ".ci")
SOURCES = {".py", ".toml", ".mk", ".md", ".csv", ".yml", ".ini", ".js", ".html", ""}
PAGE_NAME = re.compile(r"(?<![\w/])docs/[\w./-]+\.md(?:#[\w-]+)?")


def files():
    found = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "Makefile", "pyproject.toml")]
    for top in FOLDERS:
        for folder, subfolders, names in os.walk(ROOT / top):
            subfolders[:] = [name for name in subfolders if name != "node_modules" and name[0] != "."]
            found += [Path(folder, name) for name in names if Path(name).suffix in SOURCES]
    return sorted(found)


def pages():
    return [file for file in files() if file.suffix == ".md"]


def anchors(page):
    """Those that GitHub gives to the headings."""
    tokens, seen, found = MARKDOWN.parse(page.read_text("utf-8")), Counter(), set()
    for number, token in enumerate(tokens):
        if token.type == "heading_open":
            text = "".join(child.content for child in tokens[number + 1].children)
            name = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            found.add(f"{name}-{seen[name]}" if seen[name] else name)
            seen[name] += 1
    return found


def links(page):
    """The links and images. Those to other sites are left out, because the tests use no network."""
    for token in MARKDOWN.parse(page.read_text("utf-8")):
        for child in token.children or ():
            link = child.attrs.get("href", child.attrs.get("src"))
            if link is not None and urlsplit(link).scheme not in ("http", "https"):
                yield unquote(link)


def target(page, link):
    path = link.partition("#")[0]
    return (page.parent / path).resolve() if path else page


def is_broken(page, link):
    file, anchor = target(page, link), link.partition("#")[2]
    if not link or link.startswith("/") or not file.exists():
        return True
    return bool(anchor) and (file.suffix != ".md" or anchor not in anchors(file))


def test_every_link_image_and_anchor_exists():
    assert [
        f"{page.relative_to(ROOT)}: {link}"
        for page in pages()
        for link in links(page)
        if is_broken(page, link)
    ] == []


def test_every_page_that_a_file_names_exists():
    assert [
        f"{file.relative_to(ROOT)}: {name}"
        for file in files()
        if "3c61844" not in file.parts  # files of that release, which stay as they were
        for name in PAGE_NAME.findall(file.read_text("utf-8", "replace"))
        if is_broken(ROOT / "README.md", name)
    ] == []


def test_the_index_lists_every_page_and_every_picture_is_shown():
    index = ROOT / "docs/README.md"
    listed = {target(index, link) for link in links(index)}
    assert set(ROOT.glob("docs/*/*.md")) - listed == set()
    shown = {target(page, link) for page in pages() for link in links(page)}
    assert set(ROOT.glob("docs/images/*.png")) - shown == set()


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# `oti run`, twice\n# oti run twice\n[a](#oti-run-twice) [b](page.md#oti-run-twice-1)\n"
        "`[c](code)`\n\n"
        "| x |\n|---|\n| [d](#gone) ![e](gone.png) [f](gone.md) |\n"
    )
    assert [link for link in links(page) if is_broken(page, link)] == ["#gone", "gone.png", "gone.md"]
