"""What the sensors can detect and isolate, and the cheapest sensors to add (Luong et al. 1997)."""

from diagnosis.placement.assessment import (
    Assessment,
    RedundancyEquation,
    SensorAssessment,
    assess_sensors,
)
from diagnosis.placement.design import SensorDesign, design_sensors

__all__ = [
    "Assessment",
    "RedundancyEquation",
    "SensorAssessment",
    "SensorDesign",
    "assess_sensors",
    "design_sensors",
]
