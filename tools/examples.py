"""Runs the manual's examples, and writes what they print and draw into its pages.

``python -m tools.examples [PAGE ...]``. docs/development.md gives the rules for examples.
"""

import ast
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
import warnings
from collections.abc import Iterable, Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pybridge as pb
from pybridge._cli import main as command

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_BLOCK = re.compile(r"^```(\w+)\n((?s:.*?))^```\n((?:\n!\[.*\n)*)", re.M)
_FILE = re.compile(r"# (\S+\.\w+)\n")
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)")
_OUTPUT, _FAILS, _VARIES = "#>", "This fails", "The figures vary"
_NEEDS = re.compile(r"# This needs (\w+)")


@dataclass
class Block:
    """A fenced block of a page, and what running it gave."""

    language: str
    stored: str
    span: tuple[int, int]
    pictures: list[Path]
    # What was printed, by the number of the line of code after which it stands.
    printed: dict[int, str] | None = None
    drawn: list[Path] = field(default_factory=list)

    @property
    def lines(self) -> list[str]:
        return [line for line in self.stored.splitlines() if not line.startswith(_OUTPUT)]

    @property
    def fresh(self) -> str:
        """The block with today's output, or as it is stored if it was not run."""
        if self.printed is None:
            return self.stored
        lines = []
        for number, line in enumerate(self.lines, 1):
            output = self.printed.get(number, "").strip("\n").splitlines()
            parts = (part for long in output for part in _folded(long.rstrip()))
            lines += [line, *(f"{_OUTPUT} {part}".rstrip() for part in parts)]
        return "\n".join(lines) + "\n"

    @property
    def is_stale(self) -> bool:
        """Spacing does not count, nor a difference of one in the last of several decimals."""
        texts = [text.replace(_OUTPUT, "") for text in (self.stored, self.fresh)]
        if _VARIES in self.stored:
            texts = [re.sub(r"^.*\d.*$", "", text, flags=re.M) for text in texts]
        old, new = map(_NUMBER.split, texts)
        if [text.split() for text in old[::2]] != [text.split() for text in new[::2]]:
            return True
        return not all(map(_is_near, old[1::2], new[1::2]))


def _folded(line: str) -> list[str]:
    if len(line) <= 100:
        return [line]
    indent = " " * (len(line) - len(line.lstrip()) + 2)
    return textwrap.wrap(line, 97, subsequent_indent=indent, break_on_hyphens=False)


def _is_near(old: str, new: str) -> bool:
    decimals = len(old.partition(".")[2]) if "e" not in old else 0
    return abs(float(old) - float(new)) <= (1.5 * 10**-decimals if decimals > 2 else 1e-9)


def blocks(page: Path) -> list[Block]:
    return [
        Block(m[1], m[2], m.span(2), [page.parent / p for p in re.findall(r"\]\((.*)\)", m[3])])
        for m in _BLOCK.finditer(page.read_text(encoding="utf-8"))
    ]


def code_blocks(page: Iterable[Block], *languages: str) -> list[Block]:
    return [b for b in page if b.language in languages and not _FILE.match(b.stored)]


def _prepare(page: list[Block], folder: Path) -> None:
    """Give a page's examples a folder with the files that they read."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    for block in page:
        if named := _FILE.match(block.stored):
            (folder / named[1]).write_text(block.stored[named.end() :], encoding="utf-8")


@contextmanager
def _recorded(block: Block, line: int) -> Iterator[None]:
    """Keep what a statement prints, with its warnings and any error that the page announces."""
    assert block.printed is not None
    stream = io.TextIOWrapper(buffer := io.BytesIO(), "utf-8", write_through=True)
    with redirect_stdout(stream), redirect_stderr(stream), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", pb.PybridgeWarning)
        warnings.showwarning = lambda text, kind, *_, **__: print(f"{kind.__name__}: {text}")
        try:
            yield
        except pb.Error as error:
            if _FAILS not in block.lines[line - 1]:
                raise
            print(f"{type(error).__name__}: {error}")
    block.printed[line] = buffer.getvalue().decode()


def _run_statements(block: Block, names: dict[str, Any], draw: bool) -> None:
    from matplotlib import pyplot

    for node in ast.parse("\n".join(block.lines)).body:
        with _recorded(block, node.end_lineno or 0):
            if not isinstance(node, ast.Expr):
                exec(compile(ast.Module([node], []), "example", "exec"), names)
                continue
            value = eval(compile(ast.Expression(node.value), "example", "eval"), names)
            if value is not None and not isinstance(value, pyplot.Axes):
                print(repr(value))
    for number in pyplot.get_fignums():
        block.drawn.append(Path(f"figure-{block.span[0]}-{number}.png").resolve())
        if draw:
            pyplot.figure(number).savefig(block.drawn[-1], dpi=90)
    pyplot.close("all")


def _status_of(arguments: list[str]) -> object:
    if arguments[0] == "audit":  # Its script prints from another process.
        started = [sys.executable, "-m", "pybridge", *arguments]
        done = subprocess.run(started, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        print(done.stdout)
        return done.returncode
    try:
        command(arguments)
    except SystemExit as stop:
        return stop.code
    return 0


def _run_commands(block: Block) -> None:
    for number, line in enumerate(block.lines, 1):
        words, redirected, _ = line.partition(" > ")
        arguments = shlex.split(words, comments=True)[1:]
        with _recorded(block, number):
            status = _status_of(arguments)
        if bool(status) != (_FAILS in line):
            raise RuntimeError(f"{line} ended with {status}: {block.fresh}")
        if redirected and block.printed:
            del block.printed[number]


def run_python(page: list[Block], folder: Path, draw: bool = False) -> None:
    """Run a page's Python and shell examples. Those that need an R peer run only with `draw`."""
    _prepare(page, folder)
    names: dict[str, Any] = {"__name__": "__main__"}
    with chdir(folder):
        for block in code_blocks(page, "python", "sh"):
            if (needs := _NEEDS.search(block.stored)) and not (draw and _has_peer(needs[1])):
                continue
            block.printed = {}
            if block.language == "python":
                _run_statements(block, names, draw)
            else:
                _run_commands(block)


def _has_peer(name: str) -> bool:
    from pybridge import rbridge

    with suppress(pb.SetupError):
        if rbridge.peers()[name]:
            return True
    print(f"{name} is not installed, so its examples keep their output.")
    return False


def run_r(pages: list[list[Block]], folder: Path, library: Path) -> None:
    """Run the R examples of these pages in one session, with the package from `library`."""
    scripts = []
    for at, page in enumerate(pages):
        _prepare(page, folder / f"{at}")
        for block in code_blocks(page, "r"):
            scripts.append((block, folder / f"{at}" / f"block-{block.span[0]}.R"))
            scripts[-1][1].write_text("\n".join(block.lines) + "\n", encoding="utf-8")
    libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
    settings = {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable, "LC_ALL": "C.UTF-8"}
    driver = ["Rscript", "--no-init-file", str(Path(__file__).with_suffix(".R"))]
    subprocess.run([*driver, *(p for _, p in scripts)], env=os.environ | settings, check=True)
    for block, path in scripts:
        outputs = path.parent.glob(f"{path.stem}-*.txt")
        block.printed = {int(p.stem.split("-")[-1]): p.read_text("utf-8") for p in outputs}
        block.drawn = sorted(path.parent.glob(f"{path.stem}-*.png"))


def problems(page: list[Block]) -> list[str]:
    """What is out of date in the blocks that were run."""
    found = [f"Stored:\n{b.stored}\nPrinted now:\n{b.fresh}" for b in page if b.is_stale]
    for block in (b for b in page if b.printed is not None):
        if len(block.drawn) != sum(picture.exists() for picture in block.pictures):
            found.append(f"This draws {len(block.drawn)} pictures; link each:\n{block.stored}")
    return found


def _write(path: Path, page: list[Block]) -> None:
    text = path.read_text(encoding="utf-8")
    for block in reversed(page):
        text = text[: block.span[0]] + block.fresh + text[block.span[1] :]
        if block.printed is not None and len(block.drawn) != len(block.pictures):
            sys.exit(f"{path}: this draws {len(block.drawn)} pictures; link each:\n{block.stored}")
        for drawn, picture in zip(block.drawn, block.pictures, strict=False):
            shutil.copy(drawn, picture)
    path.write_text(text, encoding="utf-8")


def main(paths: list[Path]) -> None:
    os.environ["MPLBACKEND"] = "Agg"
    pages = [blocks(path) for path in paths]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for at, page in enumerate(pages):
            run_python(page, folder / f"python-{at}", draw=True)
        if any(code_blocks(page, "r") for page in pages):
            install = ["R", "CMD", "INSTALL", "--no-docs", "--no-test-load", "-l", name]
            subprocess.run([*install, str(ROOT / "r")], check=True, capture_output=True)
            run_r(pages, folder / "r", folder)
        for path, page in zip(paths, pages, strict=True):
            _write(path, page)


if __name__ == "__main__":
    main([Path(page).resolve() for page in sys.argv[1:]] or PAGES)
