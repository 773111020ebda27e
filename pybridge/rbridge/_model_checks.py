"""A whole model against R: its target, margins, tables, associations and sampled rows.

R computes all of them from the file's numbers and the latent matrix (model.R). pybridge's side
comes from the public methods that a user would call.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._base import Array
from .._margins.measures import TITLES
from .._margins.ordinal import categories
from .._model.api import join
from ._calls import Outcome
from ._criteria import EXACT, Criterion, Finding, as_table, near, same_rows
from ._fields import Fields
from ._judge import Comparison
from ._request import Request
from ._stated import Stated
from ._tolerances import given_latent
from ._witness import accuracy, cdf_error

_ROWS, _MOST_VALUES = 100_000, 2_000_000

# The search for a nearest model ends at other digits under other releases of SciPy.
SEARCH_SLACK = 1e-5

Check = tuple[Fields, list[Criterion], str]


def sampled_rows(stated: Stated) -> int:
    return min(_ROWS, _MOST_VALUES // len(stated.sections))


class ModelChecks:
    """The checks of one model. `latent` is the matrix that R was given, live or when recording."""

    def __init__(self, stated: Stated, latent: Array, theirs: Outcome, seed: int) -> None:
        self._stated, self._latent, self._seed = stated, latent, seed
        self._r, self._error = theirs.fields, theirs.error
        self._pairs = np.triu_indices(len(latent), 1)
        self._model, self._slack = stated.model, 1e-9
        self._parameter = stated.model.parameter.to_numpy()
        if "least" in self._r:
            self._slack = SEARCH_SLACK
            if 0 < np.abs(self._parameter - latent).max() <= SEARCH_SLACK:
                model: Any = stated.model
                self._model = join(model.margins, latent, family=model.family, df=model.df)

    def results(self, version: str, replayed: bool) -> Iterator[Comparison]:
        checks: dict[str, Callable[[], Check]] = {
            "parameter" if self._stated.target is None else "target": self._target,
            "margins": self._margins,
            "tables": self._tables,
            "associations": self._associations,
            "sample": self._sample,
        }
        for name, check in checks.items():
            ours: Fields = {}
            findings: list[Finding] = []
            try:
                if self._error:
                    note = f"R cannot compute the model: {self._error}"
                else:
                    ours, criteria, note = check()
                    findings = [criterion.apply(ours) for criterion in criteria]
            except Exception as error:  # Whatever goes wrong in pybridge is a finding.
                note = f"pybridge fails: {type(error).__name__}: {error}"
            verdict = "match" if findings and all(one.ok for one in findings) else "mismatch"
            theirs = {field: self._r[field] for field in ours if field in self._r}
            table = as_table(findings)
            yield Comparison(name, "mvtnorm", version, verdict, table, note, ours, theirs, replayed)

    def not_checked(self) -> list[tuple[str, str]]:
        skipped = self._stated.unverified_inputs()
        count = len(self._latent)
        if count > 2 and "three" not in self._r:
            why = "mvtnorm is exact only for a small table, a whole df and a regular latent matrix"
            skipped.append(("tables of three or more variables", why))
        elif count > 3:
            skipped.append(("tables of four or more variables", "mvtnorm has no exact method"))
        return skipped

    def _accuracy(self, measure: str) -> Array:
        """Return the accuracy of R's associations by pair. Rare categories make ratios worse."""
        stated = self._stated
        p = np.split(self._r["margins"], np.cumsum(list(map(len, stated.values)))[:-1])
        request = Request(stated.values, p, spearman=measure == "spearman", df=stated.df)
        allowed = accuracy(request)
        if measure not in ("pearson", "spearman"):
            gain = np.array([len(shares) / (1 - shares.max()) for shares in p])
            allowed = allowed + cdf_error(stated.df) * np.outer(gain, gain)
        return allowed[self._pairs]

    def _target(self) -> Check:
        stated, r = self._stated, self._r
        ours = {"latent": self._parameter}
        criteria = [near("latent", self._latent, self._slack, "the matrix that R was given")]
        note = ""
        if np.abs(self._parameter - self._latent).max() > self._slack:
            note = "pybridge's latent matrix is no longer the one that R checked. "
        if stated.cokurtosis is not None:
            at, value = self._cokurtosis_target()
            ours["cokurtosis"] = r["cokurtosis"][[at]]
            allowed = self._accuracy("cokurtosis")[at]
            criteria.append(near("cokurtosis", value, allowed, "R's value, from the target"))
        if stated.target is None:
            return ours, criteria, note
        achieved, wanted = r[stated.measure], stated.target[self._pairs]
        ours["target"] = np.array(self._stated.model.target)
        criteria.append(near("target", stated.target, 1e-12, "the model keeps the file's target"))
        if stated.floor is not None:
            ours["eigenvalue"] = np.minimum(np.linalg.eigvalsh(self._latent)[:1], stated.floor)
            criteria.append(near("eigenvalue", stated.floor, 1e-8, "none is below min_eigenvalue"))
        worst = np.abs(achieved - wanted).argmax()
        first, second = (stated.model.names[side[worst]] for side in self._pairs)
        report = (
            f"R finds {TITLES[stated.measure]} {achieved[worst]:.10g} between {first!r} and "
            f"{second!r}, for a target of {wanted[worst]:.10g}."
        )
        if "least" in r:
            fields, more, conclusion = self._nearest(achieved - wanted)
            return ours | fields, criteria + more, f"{note}{report} {conclusion}"
        ours["achieved"] = achieved
        why = "R's associations for pybridge's latent matrix, from the target"
        criteria.append(near("achieved", wanted, self._accuracy(stated.measure), why))
        return ours, criteria, note if criteria[-1].apply(ours).ok else note + report

    def _cokurtosis_target(self) -> tuple[int, float]:
        given, names = self._stated.cokurtosis, self._stated.model.names
        given = given if isinstance(given, dict) else {"value": given}
        i, j = sorted(map(names.index, given.get("pair", names)))
        return list(combinations(range(len(names)), 2)).index((i, j)), given["value"]

    def _nearest(self, misses: Array) -> Check:
        """Check that the target is infeasible, and that R's search finds no nearer model."""
        stated, r = self._stated, self._r
        limit = 0.0 if stated.floor_is_inferred else stated.floor or 0.0
        reachable, miss = r["needed"] > limit + 1e-7, np.sqrt(np.mean(misses**2, keepdims=True))
        # The search for over 30 variables stops sooner.
        allowed = 1e-7 if len(self._latent) <= 30 else 1e-5
        criteria = [
            near("reachable", 0, 0.0, "only a target that is out of reach has a nearest model"),
            near("miss", r["least"], allowed, "the least root mean square miss that R finds"),
        ]
        ours = {"reachable": reachable.astype(float), "miss": miss}
        if reachable:
            conclusion = "The target is within reach."
            if stated.floor_is_inferred:
                conclusion += (
                    " If the model was made with a least eigenvalue, give --min-eigenvalue."
                )
        elif criteria[1].apply(ours).ok:
            above = f" with no eigenvalue below {stated.floor:.4g}" if stated.floor else ""
            conclusion = f"The target is out of reach, and R's search finds no nearer model{above}."
        else:
            conclusion = "The target is out of reach, but R finds a nearer model."
        return ours, criteria, conclusion

    def _margins(self) -> Check:
        margins, why = self._model.margins.values(), "R's probabilities for the file's margins"
        ours = {
            "margins": np.concatenate([margin.probabilities for margin in margins]),
            "tables": np.concatenate([self._model.table(name) for name in self._model.names]),
            "values": np.concatenate([margin.values for margin in margins]),
        }
        criteria = [near(name, self._r["margins"], EXACT[0], why) for name in ("margins", "tables")]
        values = near("values", np.concatenate(self._stated.values), 0.0, "they are the file's")
        return ours, [*criteria, values], ""

    def _tables(self) -> Check:
        tables = [self._model.table(*map(int, pair)) for pair in zip(*self._pairs, strict=True)]
        ours = {"tables": np.concatenate(tables, axis=None)}
        if "three" in self._r:
            ours["three"] = self._model.table(0, 1, 2)
        return ours, [near(name, self._r[name], *EXACT) for name in ours], ""

    def _associations(self) -> Check:
        matrices: dict[str, pd.DataFrame] = {
            measure: self._model.association(measure) for measure in TITLES
        }
        matrices["cokurtosis"] = self._model.cokurtosis()
        ours = {name: matrix.to_numpy()[self._pairs] for name, matrix in matrices.items()}
        why = "the accuracy of mvtnorm's probabilities"
        return ours, [near(name, self._r[name], self._accuracy(name), why) for name in ours], ""

    def _sample(self) -> Check:
        model, n = self._model, sampled_rows(self._stated)

        def codes(rows: pd.DataFrame) -> Array:
            known = zip(model.margins.items(), self._stated.values, strict=True)
            levels = {name: categories(m) if m.labels else values for (name, m), values in known}
            return np.column_stack(
                [pd.Index(x).get_indexer(rows[name]) for name, x in levels.items()]
            )

        ours = {
            "rows": codes(model.sample(n, self._seed)),
            "chunks": codes(pd.concat(model.chunks(n, self._seed, rows=n // 3))),
        }
        wanted, (allowed, _) = self._rows_by_r(n), given_latent(self._latent)
        why = "the seed's normal draws, correlated and cut by R's matrix root and thresholds"
        return ours, [same_rows(wanted, allowed, why, name) for name in ours], ""

    def _rows_by_r(self, n: int) -> Array:
        """Return the seed's category codes from R's thresholds, without pybridge's sampler."""
        count, df, r = len(self._latent), self._stated.df, self._r
        entropy = np.random.default_rng(self._seed).integers(2**32, size=4).tolist()
        size = max(256, 2**16 // count)

        def drawn(stream: int, draw: Callable[[np.random.Generator], Any]) -> Array:
            keys = [(block, stream) for block in range(-(-n // size))]
            seeds = [np.random.SeedSequence(entropy, spawn_key=key) for key in keys]
            blocks = [draw(np.random.Generator(np.random.SFC64(seed))) for seed in seeds]
            return np.concatenate(blocks)[:n]

        latent = drawn(0, lambda rng: rng.standard_normal((size, count))) @ r["root"]
        if np.isfinite(df):
            latent /= np.sqrt(drawn(1, lambda rng: rng.chisquare(df, (size, 1))) / df)
        columns = [np.searchsorted(r[f"thresholds {j + 1}"], latent[:, j]) for j in range(count)]
        if self._stated.family == "binary_conversion":
            uniforms = drawn(1, lambda rng: rng.random((size, count)))
            for j, ones in enumerate(columns):
                below = np.cumsum(r[f"given {j + 1}"], axis=1)[:, :-1]
                columns[j] = (uniforms[:, j, None] > below[ones]).sum(axis=1)
        return np.column_stack(columns)
