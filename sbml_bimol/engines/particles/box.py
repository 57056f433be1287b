"""The periodic cube in which Smoldyn runs a model."""

from dataclasses import dataclass

_CUBIC_MICROMETRES_PER_LITRE = 1e15


@dataclass(frozen=True)
class Box:
    """A periodic cube, and how fast molecules diffuse in it.

    Attributes:
        litres: Its volume.
        diffusion: The diffusion coefficient of every species, in µm²/s.
        seconds: The length of the model's unit of time.
    """

    litres: float
    diffusion: float
    seconds: float = 1.0

    @property
    def volume(self) -> float:
        """The volume in µm³."""
        return self.litres * _CUBIC_MICROMETRES_PER_LITRE

    @property
    def side(self) -> float:
        """The length of an edge in µm."""
        return float(self.volume ** (1 / 3))

    @property
    def diffusion_per_time_unit(self) -> float:
        """The diffusion coefficient in µm² per unit of the model's time."""
        return self.diffusion * self.seconds
