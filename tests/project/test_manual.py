"""The manual shows what its examples print and draw, and its links lead somewhere."""

import importlib
import inspect
import re
import shutil
import subprocess
import sys

import pytest

from tests.needs import ROOT, debian_peer, rscript
from tools.examples import PAGES, blocks, code_blocks, problems, run_python, run_r


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def runnable(page):
    slow = [pytest.mark.slow]
    marks = {"validation.md": [pytest.mark.r], "studies.md": slow, "recipes/cluster-trial.md": slow}
    return pytest.param(page, id=name_of(page), marks=marks.get(name_of(page), []))


@pytest.mark.parametrize(
    "page", [runnable(page) for page in PAGES if code_blocks(blocks(page), "python", "sh")]
)
def test_python_and_shell_examples_show_their_output(page, tmp_path):
    if page.name == "validation.md":
        debian_peer("mvtnorm")
    run_python(examples := blocks(page), tmp_path)
    assert not problems(examples), "\n".join(problems(examples))


@pytest.mark.slow
def test_r_examples_show_their_output(r_library, tmp_path):
    rscript("lavaan", "MASS")
    pages = [blocks(page) for page in PAGES]
    run_r(pages, tmp_path, r_library)
    stale = [problem for page in pages for problem in problems(page)]
    assert not stale, "\n".join(stale)


@pytest.mark.parametrize(
    ("code", "is_stale"),
    [
        ("print('a', 0.1234)\n#> a   0.1235", False),
        ("print('a', 0.1234)\n#> a 0.1236", True),
        ("print('a', 0.1234)\n#> b 0.1234", True),
        ("0.5\n#> 0.4", True),
        ("12\n#> 13", True),
        ("12", True),
        ("x = 12\n#> 12", True),
        ("12  # The figures vary.\n#> 13", False),
        ("'no'  # The figures vary.\n#> 'yes'", True),
        ("from matplotlib import pyplot\nfigure = pyplot.figure()", True),
    ],
)
def test_stale_output_is_noticed(code, is_stale, tmp_path):
    (page := tmp_path / "page.md").write_text(f"```python\n{code}\n```\n")
    run_python(examples := blocks(page), tmp_path)
    assert bool(problems(examples)) == is_stale


@pytest.mark.parametrize("page", ["porting.md", "recipes/old-script.md"])
def test_a_ported_script_prints_what_r_prints(page):
    scripts = code_blocks(blocks(ROOT / "docs" / page), "r", "python")
    in_r, in_python = (re.findall("^#>.*", script.stored, re.M) for script in scripts)
    assert in_r == in_python != []


def test_links_lead_from_the_readme_to_every_page():
    reached = [PAGES[0]]
    for page in reached:
        for target in re.findall(r"\]\(([^)#]+\.md)", page.read_text(encoding="utf-8")):
            if (path := (page.parent / target).resolve()) not in reached:
                reached.append(path)
    assert set(reached) == set(PAGES)


@pytest.mark.parametrize("page", [p for p in PAGES if p.parent.name != "reference"], ids=name_of)
def test_a_guide_opens_with_an_example(page):
    if page.stem not in ("development", "limits", "papers", "speed"):
        assert re.search(r"^(```|\|)", page.read_text(encoding="utf-8"), re.M)[0] == "```"


def build_site(folder, *arguments):
    pytest.importorskip("mkdocs")
    command = [sys.executable, "-m", "mkdocs", "build", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def public_names(name):
    module = importlib.import_module(name)
    for member in module.__all__:
        if inspect.ismodule(getattr(module, member)):
            yield from public_names(f"{name}.{member}")
        else:
            yield name, member


@pytest.mark.install
def test_the_site_has_every_public_name_and_loads_nothing_from_elsewhere(tmp_path):
    built = build_site(ROOT, "--site-dir", tmp_path)
    assert built.returncode == 0, built.stderr
    pages = {page.stem: page.read_text(encoding="utf-8") for page in tmp_path.rglob("*.html")}
    for public in ("pybridge", "pybridge.compat", "pybridge.plots", "pybridge.rbridge"):
        for module, member in public_names(public):
            assert f'id="{module}.{member}"' in pages[module]
    for name, html in pages.items():
        assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', html), name
        assert "<blockquote>" not in html, f"{name} shows an example as a quotation"


@pytest.mark.install
def test_broken_links_fail_the_site(tmp_path):
    for folder in ("docs", "tools", "examples", "comparisons", "pybridge"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    settings = (ROOT / "mkdocs.yml").read_text()
    # The plugins take most of the time, and have no part in these links.
    (tmp_path / "mkdocs.yml").write_text(re.sub(r"plugins:\n( .*\n)+", "plugins: []\n", settings))
    broken = ["docs/absent.md", "docs/limits.md#absent", "examples/absent.toml"]
    (tmp_path / "README.md").write_text(" ".join(f"[a]({link})" for link in broken))
    built = build_site(tmp_path)
    assert built.returncode == 1
    warned = "".join(line for line in built.stderr.splitlines() if line.startswith("WARNING"))
    for target in ("absent.md", "#absent", "absent.toml"):
        assert target in warned
