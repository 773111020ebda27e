"""Record a release, into a new folder of tests/data/released.

    PYTHONPATH=RELEASE R_LIBS=LIBRARY python tests/release/record.py FOLDER

RELEASE is a checkout of it, and LIBRARY holds its R package. The folder 0.1.0 is commit 6231451.
Commit d740d1b bore the same number, so its folder has its hash too.
"""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pybridge as pb

HERE = Path(__file__).resolve().parent


def write(path, entries):
    lines = [json.dumps({name: entries[name]}, ensure_ascii=False)[1:-1] for name in entries]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def record(folder):
    import interface
    import seeded

    print("Recording", pb.__file__)
    folder.mkdir()
    write(folder / "interface-python.json", interface.python_listing())
    write(folder / "interface-command.json", interface.command_listing())
    # The rows and pickles of seeded.MODELS and seeded.DROP_INS stand in the first release's folder.
    later = seeded.LATER_MODELS | seeded.SCENARIOS
    write(folder / "later-rows.json", {name: seeded.later(seeded.model(name)) for name in later})
    for name in later:
        (folder / f"model-{name}.pickle").write_bytes(pickle.dumps(seeded.model(name)))
        seeded.model(name).save(folder / f"saved-{name}.json")
    specs = {}
    for path in sorted((HERE / "specs").glob("*.toml")):
        command = [sys.executable, "-m", "pybridge", "simulate", path, "-q"]
        specs[path.name] = subprocess.check_output(command, cwd=folder, text=True).splitlines()
    write(folder / "spec-rows.json", specs)
    for name in ("kendall", "nearest"):
        options = "--peer", "mvtnorm", "--record", "recording.json"
        command = [sys.executable, "-m", "pybridge", "compare", HERE / f"specs/{name}.toml"]
        subprocess.run([*command, *options], cwd=folder, check=True)

    kept, seen = folder / "kept.rds", folder / "seen.json"
    variables = os.environ | {"RETICULATE_PYTHON": sys.executable}
    subprocess.run(["Rscript", HERE / "keep.R", kept], env=variables, check=True)
    subprocess.run(["Rscript", HERE / "observe.R", kept, seen], env=variables, check=True)
    for name, entries in json.loads(seen.read_text(encoding="utf-8")).items():
        write(folder / f"{name}-r.json", entries)
    seen.unlink()


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
