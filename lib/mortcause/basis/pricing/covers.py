"""What ends a policy, and which of those events it pays on."""

from dataclasses import dataclass

import numpy as np

from mortcause.basis.lifetable.table import probabilities
from mortcause.basis.lifetable.ungrouping import ratio
from mortcause.basis.pricing.diagnosis import Diagnosis
from mortcause.core.errors import check_name
from mortcause.core.grid import Floats
from mortcause.core.rates import Rates


@dataclass(frozen=True)
class Cover:
    """Pays on death from `cause`, or from any if none is named, and on a first diagnosis if there is a table.

    A policy ends at its first event, so none claims twice. A `stand_alone` cover pays on diagnosis only.
    """

    cause: str | None = None
    diagnosis: Diagnosis | None = None
    smoking: str | None = None
    stand_alone: bool = False

    @property
    def event(self) -> str:
        """What it pays on, in words."""
        death = f"death from {self.cause}" if self.cause else "death"
        if self.diagnosis is None:
            return death
        onset = f"a diagnosis of {self.diagnosis.condition}"
        if self.smoking not in (None, "all"):
            onset += f" in a {self.smoking}"
        return onset if self.stand_alone else f"{onset}, or of an earlier {death}"

    def probabilities(self, m: Floats, axes: Rates) -> tuple[Floats, Floats]:
        """The probabilities (sex, draw, age) of any event and of a claim, from death rates (sex, draw, cause, age).

        The deaths that follow a diagnosis are taken out, because those lives have claimed already. They cannot
        outnumber the diagnoses. What is left competes with diagnosis as causes do in the life table.
        """

        def of(cause: str | None) -> Floats:
            if cause is None:
                return total
            check_name("cause", cause, axes.causes)
            return m[:, :, axes.causes.index(cause)]

        total = m[:, :, 0] if m.shape[2] == 1 else np.einsum("sdca->sda", m)
        leaving, claiming = total, of(self.cause)
        if table := self.diagnosis:
            onset = table._by_age(axes.sexes, self.smoking)[:, None, axes.ages]
            claimed = np.minimum(table.overlap * of(table.cause), onset) if table.cause else 0.0
            fatal = claiming - claimed if self.cause in (None, table.cause) else claiming
            leaving, claiming = total - claimed + onset, onset + (0 if self.stand_alone else fatal)
        q = probabilities(leaving, axes.sexes, axes.ages[0] == 0)
        return q, q if claiming is leaving else q * ratio(claiming + np.zeros_like(q), leaving)
