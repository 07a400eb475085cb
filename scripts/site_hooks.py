"""Brings the pages that live outside docs/ into the site, with links that work in both places."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
PAGES = ("README.md", "CONTRIBUTING.md", "config/README.md")


def on_files(files, config):
    for name in PAGES:
        text = (ROOT / name).read_text(encoding="utf-8").replace("](LICENSE)", "](LICENSE.txt)")
        text = re.sub(r'(\]\(|src=")(\.\./)?docs/', r"\1\2", text)
        files.append(File.generated(config, name, content=text))
    files.append(File.generated(config, "LICENSE.txt", abs_src_path=str(ROOT / "LICENSE")))
    return files


def on_page_markdown(markdown, page, **_):
    """In the repository, docs/ is one folder below those pages. In the site it is beside them."""
    for name in PAGES:
        markdown = markdown.replace(f"../{name}", name)
    return markdown
