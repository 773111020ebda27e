"""MkDocs hooks that add the site's pages from outside docs/.

The README is the home page, each public module has a reference page, and a file of the repository
that a page links to is copied in. So the same links work in a clone and on the site.
"""

import importlib
import inspect
import posixpath
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()[^)#:]+(?=[)#])")


def on_files(files: Files, config: Any) -> Files:
    def relinked(text: str, folder: Path, on_site_in: str) -> str:
        def on_site(path: Path) -> str | None:
            if path.is_relative_to(ROOT / "docs"):
                return path.relative_to(ROOT / "docs").as_posix()
            if path == ROOT / "README.md":
                return "index.md"
            if not (path.is_file() and path.is_relative_to(ROOT)):
                return None  # MkDocs reports it.
            # As .txt, a browser shows the file instead of saving it.
            name = f"repository/{path.relative_to(ROOT).as_posix()}.txt"
            if name not in files.src_uris:
                files.append(File.generated(config, name, abs_src_path=str(path)))
            return name

        def relative(link: re.Match[str]) -> str:
            target = on_site((folder / link[0]).resolve())
            return posixpath.relpath(target, on_site_in) if target else link[0]

        return LINK.sub(relative, text)

    for page in files.documentation_pages():
        inside = posixpath.dirname(page.src_uri) or "."
        page.content_string = relinked(page.content_string, ROOT / "docs" / inside, inside)
    home = relinked((ROOT / "README.md").read_text(encoding="utf-8"), ROOT, ".")
    files.append(File.generated(config, "index.md", content=home))
    for module in (
        "pybridge",
        "pybridge.plots",
        "pybridge.compat",
        "pybridge.rbridge",
        "pybridge.typing",
    ):
        for name, text in _reference(module).items():
            files.append(File.generated(config, f"reference/{name}.md", content=text))
    return files


def _rank(value: object) -> int:
    """Functions come first, then classes, errors and warnings, and constants."""
    if inspect.isclass(value):
        return 2 if issubclass(value, Exception) else 1
    return 0 if callable(value) else 3


def _described(value: object) -> list[str]:
    """A dataclass's fields that its docstring lists, which need no empty entry of their own."""
    section = (inspect.getdoc(value) or "").partition("Attributes\n---")[2]
    listed = re.findall(r"\w+", " ".join(re.findall(r"^\w[\w, ]*", section, re.M)))
    return [field for field in getattr(value, "__dataclass_fields__", ()) if field in listed]


def _reference(name: str) -> dict[str, str]:
    """The pages of a module's `__all__`, and of the modules in it, by module."""
    module = importlib.import_module(name)
    pages: dict[str, str] = {}
    summary = re.sub(r"docs/([\w/-]+\.md)", r"[\g<0>](../\1)", inspect.getdoc(module) or "")
    parts = [f"# {name}", summary]
    for member in sorted(
        module.__all__, key=lambda member: (_rank(getattr(module, member)), member)
    ):
        if inspect.ismodule(getattr(module, member)):
            pages |= _reference(f"{name}.{member}")
            parts.insert(2, f"See also [{name}.{member}]({name}.{member}.md).")
        else:
            hidden = ["!^_", *(f"!^{field}$" for field in _described(getattr(module, member)))]
            parts.append(f"::: {name}.{member}\n    options:\n      filters: {hidden}")
    return {name: "\n\n".join(parts), **pages}
