"""What a case asks of the security of supply."""

from typing import Annotated

from pydantic import Field

from dhn_pyomo.core.settings import Section, Usual


class Security(Section):
    """Spare capacity for the period of most demand. Each of the two rules must hold by itself."""

    any_plant_out: bool = False
    """The peak is also met, through the real pipes, while any one producer is out."""
    reserve_margin: Annotated[float, Usual(0, 1)] = Field(0.0, ge=0, le=10)
    """At the peak, each plant's capacity is above its heat by at least this share."""

    @property
    def is_asked_for(self) -> bool:
        return self.any_plant_out or self.reserve_margin > 0
