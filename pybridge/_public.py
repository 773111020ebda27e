"""The public names, which the package hands out on first use."""

# ruff: noqa: F401
from . import targets
from ._base import (
    ApproximationWarning,
    BoundaryWarning,
    ConvergenceError,
    Error,
    InfeasibleError,
    InputError,
    InputWarning,
    PybridgeWarning,
    SetupError,
)
from ._constructions.factor import Factor
from ._constructions.verdict import Verdict
from ._estimation.cub import CubFit, fit_cub
from ._estimation.descriptive import Gamma, association, gamma, polychoric
from ._estimation.fitting import fit, fit_table
from ._estimation.goodness.residuals import AdjustedResiduals
from ._estimation.goodness.statistics import GoodnessOfFit
from ._estimation.iman_conover import iman_conover
from ._estimation.inference.fit import CovariateFit, Fit
from ._estimation.ranking import rank_families
from ._margins import Margin
from ._margins.continuous import Continuous
from ._model.api import bounds, calibrate, check, join
from ._model.clusters import Clusters
from ._model.loading import load
from ._model.model import Model
from ._model.scenario import Scenario
from ._reading.data import read_data
from ._study.running import study, study_sample
from ._study.sample_size import sample_size
from ._study.summary import summarize
from ._synthesis.copying import SyntheticCopy, synthesize
