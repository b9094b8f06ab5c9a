"""Evidence from monitoring, which brings the tags outside every balance onto the work list."""

from collections.abc import Collection

import pandas as pd

from diagnosis.faults import wording
from diagnosis.faults.posterior import PlantPosterior
from diagnosis.faults.results import Suspect
from diagnosis.monitoring import MonitoringModel, TagEvidence, weigh_tags
from diagnosis.plant import Plant

# The balances and monitoring look at the same readings, so here it mostly settles ties.
_MOST_BESIDE_BALANCES = 2.5  # log likelihood ratio; our judgement


def evidence_of(plant: Plant, data: pd.DataFrame, model: MonitoringModel | None) -> TagEvidence:
    return weigh_tags(plant, data, model) if model else TagEvidence()


def log_ratios(monitored: TagEvidence, unchecked: Collection[str]) -> dict[str, float]:
    """For the instruments that the balances will judge."""
    own = ((tag, found) for tag, found in monitored.evidence.items() if tag not in unchecked)
    return {tag: min(found.log_ratio, _MOST_BESIDE_BALANCES) for tag, found in own}


def join(posterior: PlantPosterior, monitored: TagEvidence, unchecked: Collection[str]) -> None:
    for tag, found in monitored.evidence.items():
        known, sensor = posterior.suspects.get(tag), posterior.priors.plant.sensors.get(tag)
        if sensor and tag in unchecked:
            suspect = Suspect(
                name=tag,
                probability=None,
                kind=found.kind,
                size=found.size,
                unit=sensor.unit,
                since=found.since,
                ended=found.ended,
                alternatives=found.alternatives,
                evidence=(*found.sentences, *wording.when(found.since, found.ended)),
            )
            posterior.add_lone(suspect, found.log_ratio)
        elif known and (known.probability or 0) >= wording.WORTH_WORDS:
            posterior.suspects[tag] = wording.adding(known, *found.sentences[:1])


def unexplained(monitored: TagEvidence, blamed: Collection[str]) -> tuple[str, ...]:
    """Without the changes of tags that are blamed, since those are explained."""
    return tuple(s for s in monitored.unexplained if not any(f", {tag} " in s for tag in blamed))
