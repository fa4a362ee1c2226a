"""What a powder costs."""

from dataclasses import KW_ONLY, dataclass

from nestsched.model import values


@dataclass(frozen=True, slots=True)
class Material:
    """`density` is in kg for each cubic length unit, and `price` is that of a kg.

    `loss` is the powder that is lost, as a share of what goes into parts and supports.
    """

    id: str
    _: KW_ONLY
    density: float = 0.0
    price: float = 0.0
    loss: float = 0.0

    def __post_init__(self) -> None:
        amount = values.non_negative
        values.settle(self, "material", id=values.text, density=amount, price=amount, loss=values.share)

    @property
    def cost_per_volume(self) -> float:
        return self.density * self.price * (1 + self.loss)
