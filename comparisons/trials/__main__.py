"""Record the figures of `rmult.clm`, `popower` and `geese`: ``python -m comparisons.trials``.

SimCorMultRes, Hmisc and geepack are looked for in R's libraries and in PYBRIDGE_R_LIBRARY.
"""

import io
import json
import os
import subprocess
import tempfile
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from comparisons.trials.cases import (
    CLUSTER_RECORDING,
    CLUSTERED,
    PEOPLE,
    POWERS,
    RECORDING,
    TRIALS,
    Trial,
    moments_by_period,
)
from pybridge.rbridge import _peers


def _r(code: str) -> str:
    libraries = os.pathsep.join([*_peers.libraries(None), os.environ.get("R_LIBS", "")])
    environment = os.environ | {"R_LIBS": libraries}
    return subprocess.check_output(["Rscript", "-"], input=code, text=True, env=environment)


def _vector(numbers: Any) -> str:
    return f"c({', '.join(map(str, numbers))})"


def _matrix(rows: Any) -> str:
    return f"rbind({', '.join(map(_vector, rows))})"


def rmult_clm(trial: Trial) -> pd.DataFrame:
    """Its model is P(Y <= k) = F(intercept + x'b), so its effects are minus ours."""
    visits, quantile = len(trial.margins), {"logit": "qlogis", "probit": "qnorm"}[trial.link]
    code = f"""
    set.seed(1)
    people <- data.frame(treated = rep(0:1, length.out = {PEOPLE}), x = rnorm({PEOPLE}))
    answers <- SimCorMultRes::rmult.clm(
      clsize = {visits},
      intercepts = {quantile}({_matrix(np.cumsum(trial.margins, axis=1)[:, :-1])}),
      betas = -cbind({_vector(trial.treated)}, {_vector(trial.x)}),
      xformula = ~ treated + x, xdata = data.frame(lapply(people, rep, each = {visits})),
      link = "{trial.link}", cor.matrix = {_matrix(trial.latent)}
    )$Ysim
    write.csv(data.frame(people, unname(answers)), row.names = FALSE)
    """
    return pd.read_csv(io.StringIO(_r(code)))


def popower() -> list[float]:
    """It takes the mean of the arms' margins, which comes from Hmisc's own `pomodm`."""
    calls = (
        f"p <- {_vector(margin)}; both <- (p + Hmisc::pomodm(p = p, odds.ratio = {odds})) / 2\n"
        f"cat(Hmisc::popower(both, {odds}, {n})$power, '')\n"
        for margin, odds, n in POWERS
    )
    return list(map(float, _r("".join(calls)).split()))


def geepack(name: str) -> dict[str, Any]:
    """One correlation for the pairs of a period, and one for the others."""
    trial, n, due = CLUSTERED[name]
    rows = trial().sample(n, 1)
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        rows.assign(period=rows.get("period", 1)).to_csv(file.name, index=False)
        code = f"""
        rows <- read.csv("{file.name}")
        same <- unlist(tapply(rows$period, rows$cluster, function(p) dist(p) == 0))
        fit <- geepack::geese(y ~ treated, id = cluster, data = rows, family = {name.split(",")[0]},
          corstr = "userdefined", zcor = 1 * cbind(same, !same)[, 1:{len(due)}, drop = FALSE])
        cat(fit$alpha, sqrt(diag(fit$valpha)))
        """
        alpha, se = np.array(_r(code).split(), float).reshape(2, -1).tolist()
    return {"moments": moments_by_period(rows), "alpha": alpha, "se": se}


def record_clusters() -> None:
    found = {"version": _r("cat(format(packageVersion('geepack')))\n")}
    text = json.dumps(found | {name: geepack(name) for name in CLUSTERED}, indent=1)
    CLUSTER_RECORDING.write_text(text + "\n", encoding="utf-8")


def main() -> None:
    versions = {
        name: _r(f"cat(format(packageVersion('{name}')))\n")
        for name in ("base", "SimCorMultRes", "Hmisc")
    }
    found = {
        "versions": versions,
        "popower": [[*case, power] for case, power in zip(POWERS, popower(), strict=True)],
    } | {
        name: {"case": asdict(trial), "counts": trial.counts(rmult_clm(trial)).ravel().tolist()}
        for name, trial in TRIALS.items()
    }
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
    RECORDING.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    record_clusters()
    main()
