import pytest

PLANT = """
sensors:
  LOAD: {node_id: "ns=2;s=LOAD"}
  DP: {node_id: "nsu=urn:test:plant;s=DP"}
  SB: {node_id: "ns=2;s=SB"}
soot_blowing:
  load: {tag: LOAD, full: 100}
  surfaces:
    bank: {indicator: {tag: DP, fouling: raises}, blower: SB, blow_cost: 1, loss_cost: 1}
"""


@pytest.fixture
def plant(plant_from):
    return plant_from(PLANT)


@pytest.fixture
def zoned_plant(plant_from):
    return plant_from("timezone: Europe/Stockholm" + PLANT)
