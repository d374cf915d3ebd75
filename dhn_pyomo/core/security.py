"""What a case asks of the security of supply."""

from typing import Annotated

from pydantic import Field

from dhn_pyomo.core.settings import Section, Usual


class Security(Section):
    """Spare capacity in the period with the highest demand. The two rules are checked separately."""

    any_plant_out: bool = False
    """If any one producer fails, the others must still supply the peak through the design's pipes."""
    reserve_margin: Annotated[float, Usual(0, 1)] = Field(0.0, ge=0, le=10)
    """Each plant's capacity must exceed its output at the peak by at least this share."""

    @property
    def is_asked_for(self) -> bool:
        return self.any_plant_out or self.reserve_margin > 0
