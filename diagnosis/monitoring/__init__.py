"""Watch every tag against its own history: control limits, operating modes and PCA."""

from diagnosis.monitoring.evidence import Evidence, sensor_evidence, vouched_for
from diagnosis.monitoring.fitting import fit_monitoring
from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.results import Episode, Monitoring
from diagnosis.monitoring.signals import frozen_spans
from diagnosis.monitoring.watching import watch

__all__ = [
    "Episode",
    "Evidence",
    "Monitoring",
    "MonitoringModel",
    "fit_monitoring",
    "frozen_spans",
    "sensor_evidence",
    "vouched_for",
    "watch",
]
