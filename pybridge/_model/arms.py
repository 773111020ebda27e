"""The model of people with given covariates, and one for each arm where a scenario needs them."""

from .._base import Array, ConvergenceError, InfeasibleError, InputError, about, listing, message_of
from .._base.limits import MAX_ARMS
from .._base.messages import advice, option
from .._constructions import resolve
from .._constructions.base import Joint
from .._constructions.problem import REPAIR, Problem
from .._margins.variables import as_variables
from .covariates import Covariates
from .effects import Effects
from .model import Model, joint_of


class Arms:
    def __init__(self, model: Model, covariates: Covariates, effects: Effects, keep: str) -> None:
        self._model, self._covariates, self._effects, self._keep = model, covariates, effects, keep
        joint, count = joint_of(model), len(model.names)
        if "table" in joint.stored() and joint.family != "max_entropy":
            raise InputError(
                "a saved scenario can hold no code, so it takes no copula of your own. Use a "
                "built-in family."
            )
        if "table" in joint.stored() and keep == "latent":
            raise InputError(
                f"the {joint.family} family has no parameter to keep."
                + advice("Pass {}.", option(keep="association"))
            )
        self._family = family = resolve(joint.choice(range(count)), joint.df, count)
        # If not, each person is drawn from the model's copula with person-specific margins.
        self.needed = keep != "latent" or not (
            family.accepts_continuous if effects.counts else family.supports_covariates
        )
        # By its column of the design, as bytes: each arm's number and its joint distribution.
        self._known: dict[bytes, tuple[int, Joint]] = {}

    def every(self, covariates: Covariates, used: set[str]) -> Array:
        """Return the result of `Covariates.every`, or refuse if there are too many arms."""
        if (every := covariates.every(used, MAX_ARMS)) is not None:
            return every
        why = (
            f"the {self._family.name} family" if self._keep == "latent" else option(keep=self._keep)
        )
        raise InputError(
            why + " needs a model for each distinct row of covariates, and "
            f"{listing(sorted(self._effects.used))} can take more than the limit of {MAX_ARMS:,}."
            + advice("Group them, or use {} with the gaussian or t family.", option(keep="latent"))
        )

    def prepare(self) -> None:
        """Make every arm's model, if they are needed."""
        if self.needed and not self._known:
            every = self.every(self._covariates, self._effects.used)
            known: dict[bytes, tuple[int, Joint]] = {}
            for draws, x in zip(every.T, self._effects.design(every).T, strict=True):
                if (key := (x + 0.0).tobytes()) not in known:
                    where = self._covariates.described(draws, self._effects.used)
                    known[key] = len(known), joint_of(self.model_at(x, where))
            self._known = known

    def __getitem__(self, x: Array) -> tuple[int, Joint]:
        return self._known[(x + 0.0).tobytes()]

    def model_at(self, x: Array, where: str) -> Model:
        """Return the model at the design column `x`. `where` describes that arm in errors."""
        model, effects = self._model, self._effects
        effects.refuse_if_negative(x[:, None], where)
        margins = effects.margins(x)
        if all(margins[name] is margin for name, margin in model.margins.items()):
            return model
        try:
            with about(f"where {where}"):
                variables, joint = as_variables(margins), joint_of(model)
                if self._keep == "latent":
                    joint = self._family.restore(variables, joint.parameter, joint.stored())
                    return Model(variables, joint, model.measure)
                target = model.association().to_numpy()
                joint = self._family.calibrate(Problem(variables, target, model.measure))
                return Model(variables, joint, model.measure, target)
        except (InfeasibleError, ConvergenceError) as error:
            keep = "use " + option(keep="latent")
            cause = message_of(error).with_remedies(
                lambda remedy: keep if remedy.values == REPAIR else None
            )
            raise InfeasibleError(
                f"the arm where {where} cannot have the model's associations: " + cause,
                error.variables,
            ) from None
