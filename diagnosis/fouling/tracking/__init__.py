"""Measuring fouling: cleanliness, its soft and hard parts, and the blows and washes between."""

from diagnosis.fouling.tracking.model import FoulingModel
from diagnosis.fouling.tracking.results import Blow, Doubt, Instruments, Stretch, Track, Tracks

__all__ = ["Blow", "Doubt", "FoulingModel", "Instruments", "Stretch", "Track", "Tracks"]
