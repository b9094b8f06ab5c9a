"""Watch every tag against its own history. See docs/methods/monitoring.md."""

from diagnosis.monitoring.alarms import remembered, watch
from diagnosis.monitoring.evidence import TagEvidence, TagFinding, weigh_tags
from diagnosis.monitoring.fitting import fit_monitoring
from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.results import AlarmEpisode, Monitoring, NewState

__all__ = [
    "AlarmEpisode",
    "Monitoring",
    "MonitoringModel",
    "NewState",
    "TagEvidence",
    "TagFinding",
    "fit_monitoring",
    "remembered",
    "watch",
    "weigh_tags",
]
