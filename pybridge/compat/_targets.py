"""Calibration for the drop-ins, whose errors include what `pb.check` would say."""

from .._base import InfeasibleError
from .._base.messages import Message, advice, option
from .._constructions.latent import LatentVector
from .._constructions.latent.joint import Latent
from .._constructions.max_entropy import existence
from .._constructions.problem import Impossible, Problem
from .._constructions.verdict import decide

# Scripts try targets in loops, so feasibility is examined only for small tables.
_QUICK_CELLS = 5_000


def calibrated(problem: Problem, family: LatentVector | None = None) -> Latent:
    """Calibrate the family. An error says, if possible, whether any distribution has the target."""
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
