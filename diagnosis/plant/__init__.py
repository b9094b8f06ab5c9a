"""Knowledge files to one validated, immutable Plant."""

from diagnosis.plant.loading import load_plant, parse_plant
from diagnosis.plant.model import Plant

__all__ = ["Plant", "load_plant", "parse_plant"]
