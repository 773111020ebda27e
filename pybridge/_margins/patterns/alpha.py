"""Equal correlations that give a raw Cronbach's alpha.

For k items with SDs s, let V = sum(s²) and C = sum(s)² - V. With every correlation r, the total
score has variance V + rC, so alpha = k/(k - 1) · rC/(V + rC), which is solved for r.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base import ApproximationWarning, Array, InputError, checks, listing, warn
from ..._base.messages import advice, api
from ..measures import TITLES
from .base import Pattern, Setting


@dataclass(frozen=True, repr=False)
class Alpha(Pattern):
    alpha: float

    @classmethod
    def of(cls, alpha: Any) -> "Alpha":
        value = checks.number("alpha", alpha)
        if not -math.inf < value <= 1:
            raise InputError(f"alpha is {value:g}. Give a finite number up to 1, such as 0.8.")
        return cls(value)

    def as_matrix(self, setting: Setting) -> Array:
        variances, k = np.fromiter(setting.variances, float), len(setting.names)
        if k == 1:
            raise InputError("Cronbach's alpha needs two or more variables. Leave the target out.")
        if not np.isfinite(variances).all():
            lacking = [setting.names[at] for at in np.flatnonzero(~np.isfinite(variances))]
            raise InputError(
                f"Cronbach's alpha needs every variable's variance, and there is none for "
                f"{listing(lacking)}. Give the correlations themselves."
            )
        sds, share = np.sqrt(variances / variances.max()), self.alpha * (k - 1) / k
        r = share / (1 - share) * (sds @ sds) / (2 * sds[1:] @ np.cumsum(sds)[:-1])
        if setting.measure != "pearson":
            used = TITLES[setting.measure] if setting.measure else "latent correlation"
            warn(
                f"alpha {self.alpha:g} needs a Pearson correlation of {r:.4g}, which is taken here "
                f"as the {used}, so the rows will have another alpha."
                + advice("To meet it, give it to {} as a Pearson target.", api("pb.calibrate")),
                ApproximationWarning,
            )
        return np.where(np.eye(k, dtype=bool), 1.0, r)

    def __repr__(self) -> str:
        return f"alpha({self.alpha:.12g})"
