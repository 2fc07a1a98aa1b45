"""Fit the repository's Markdown into the MkDocs site, whose root is docs/."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).parents[1]
# The pages that live outside docs/, and their names in the site.
OUTSIDE = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
}
LINK = re.compile(r"\[([^][]*)\]\((?!\w+:)([^)#]+)(#[^)]*)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add those pages, and the colours of code."""
    for source, name in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(ROOT / source)))
    colours = HtmlFormatter().get_style_defs(".highlight")
    files.append(File.generated(config, "code.css", content=colours))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point links at the site's pages. One to a file or folder that the site lacks becomes text."""
    folder = "" if page.file.src_uri in OUTSIDE.values() else "docs"

    def moved(link: re.Match[str]) -> str:
        text, target, anchor = link.groups("")
        path = posixpath.normpath(posixpath.join(folder, target))
        if (ROOT / path).is_dir() or not (path in OUTSIDE or path.startswith("docs/")):
            return text if (ROOT / path).exists() else link[0]
        return f"[{text}]({OUTSIDE.get(path, path.removeprefix('docs/'))}{anchor})"

    return LINK.sub(moved, markdown)
