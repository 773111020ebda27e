"""Calibration for the drop-ins, whose users have no `check` among R's names."""

from .._base import InfeasibleError
from .._base.messages import Message, advice, option
from .._constructions.latent import LatentVector
from .._constructions.latent.joint import Latent
from .._constructions.max_entropy import existence
from .._constructions.problem import Impossible, Problem
from .._constructions.verdict import decide

# Scripts try targets in loops, so a refusal is looked into only where that is quick.
_QUICK_CELLS = 5_000


def calibrated(problem: Problem, family: LatentVector | None = None) -> Latent:
    """A refusal says, where it can, whether any distribution has the target."""
    family = family or LatentVector()
    try:
        return family.calibrate(problem)
    except Impossible:
        raise
    except InfeasibleError as error:
        if existence.cell_count(problem) > _QUICK_CELLS:
            raise
        verdict = decide(problem, family, seconds=1)
        if verdict.status != "exists":
            raise InfeasibleError(verdict.reason, verdict.variables) from None
        way = option(**Message(verdict.reason).remedies[0].values)
        exists = (
            "A joint distribution with these margins and correlations exists all the same: "
            "{} gives it."
        )
        raise InfeasibleError(error.cause + advice(exists, way), error.variables) from None
