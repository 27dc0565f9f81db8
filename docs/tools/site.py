"""MkDocs hooks. The site mirrors the repository, so that one link works in both."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
OUTSIDE_DOCS = ("README.md", "CHANGELOG.md", "config/README.md", "CITATION.cff", "LICENSE")
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files: Files, config) -> Files:
    theme = [file for file in files if file.src_dir != config.docs_dir]
    own = [f"docs/{file.src_uri}" for file in files if file.src_dir == config.docs_dir]
    paths = [path for path in (*OUTSIDE_DOCS, *own) if not path.endswith((".py", ".pyc"))]
    return Files([*theme, *(File(path, str(ROOT), config.site_dir, False) for path in paths)])


def on_page_content(content: str, **_) -> str:
    """Equations become MathML, which browsers typeset with no script and no network."""

    def typeset(match: re.Match[str]) -> str:
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return EQUATION.sub(typeset, content)
