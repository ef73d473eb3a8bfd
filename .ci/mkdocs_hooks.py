"""MkDocs hooks that bring the README, the examples and the models into the site.

The pages link to those as they lie in the repository, so that they read as Markdown too.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
FOLDERS = ("examples", "models")


def _listing(folder: Path) -> str:
    names = sorted(path.name for path in folder.iterdir() if not path.name.startswith("_"))
    links = (f"- [{n}]({n}{'/README.md' * (folder / n).is_dir()})" for n in names)
    return "\n".join([f"# {folder.relative_to(ROOT)}", "", *links])


def on_files(files: Any, config: Any) -> Any:
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for top in FOLDERS:
        for path in [ROOT / top, *(ROOT / top).rglob("*")]:
            if "__pycache__" in (place := path.relative_to(ROOT)).parts:
                continue
            if path.is_file():
                files.append(File.generated(config, place.as_posix(), abs_src_path=str(path)))
            elif not (path / "README.md").exists():
                files.append(File.generated(config, f"{place}/README.md", content=_listing(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **others: Any) -> str:
    place = Path(page.file.src_uri)
    is_outside = place.name == "index.md" or place.parts[0] in FOLDERS
    folder = (ROOT if is_outside else ROOT / "docs") / place.parent

    def moved(link: re.Match[str]) -> str:
        target = (folder / link[1]).resolve()
        inside = (target / "README.md" if target.is_dir() else target).relative_to(ROOT).as_posix()
        inside = "index.md" if inside == "README.md" else inside.removeprefix("docs/")
        return "](" + "../" * (len(place.parts) - 1) + inside

    return re.sub(r"\]\((?!https?:)([^)#\s]+)", moved, markdown)


def on_page_content(html: str, **others: Any) -> str:
    # Parameters that share a description would all show the first one's type and default.
    return re.sub(r"(?s)(<b><code>[^<]*</code></b>)\s*\(.*?\)\s*(?=\u2013)", r"\1 ", html)
