"""What the sensors can detect and isolate, and the cheapest sensors to add (Luong et al. 1997)."""

from diagnosis.placement.assessment import (
    Assessment,
    RedundancyEquation,
    SensorAssessment,
    assess_sensors,
)
from diagnosis.placement.design import Design, design_sensors

__all__ = [
    "Assessment",
    "Design",
    "RedundancyEquation",
    "SensorAssessment",
    "assess_sensors",
    "design_sensors",
]
