"""Watch every tag against its own history: control limits, operating modes and PCA."""

from diagnosis.monitoring.evidence import sensor_evidence, vouched_for
from diagnosis.monitoring.finding import Evidence
from diagnosis.monitoring.fitting import fit_monitoring
from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.results import Episode, Monitoring
from diagnosis.monitoring.watching import watch

__all__ = [
    "Episode",
    "Evidence",
    "Monitoring",
    "MonitoringModel",
    "fit_monitoring",
    "sensor_evidence",
    "vouched_for",
    "watch",
]
