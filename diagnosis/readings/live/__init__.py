"""Readings as they arrive: from a growing file, a folder of exports, OPC UA or a replay."""

from diagnosis.readings.live.opening import open_source
from diagnosis.readings.live.playback import Playback
from diagnosis.readings.live.source import Source, Status, vital_tags

__all__ = ["Playback", "Source", "Status", "open_source", "vital_tags"]
