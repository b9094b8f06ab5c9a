import textwrap
import warnings

import pytest

from diagnosis import DataWarning, load_plant, read_data

PLANT = """\
format: 1
name: Heater
streams:
  feed: {to: heater, fluid: water}
  out: {from: heater, fluid: water}
sensors:
  FI-1: {measures: feed.flow, unit: kg/s, sigma: 0.1}
  TI-2: {measures: out.temperature, unit: degC, sigma: 1}
"""
BLOWER = """\
soot_blowing:
  load: {tag: FI-1, full: 10}
  surfaces:
    wall: {indicator: {tag: TI-2, fouling: raises}, blower: SB-3, blow_cost: 1, loss_cost: 1}
"""


@pytest.fixture(scope="session")
def plants(tmp_path_factory):
    """The same heater: plain, with a blower, and in a time zone."""
    texts = {
        "plain": PLANT,
        "blown": PLANT + BLOWER,
        "zoned": PLANT + "timezone: Europe/Stockholm\n",
    }
    folder = tmp_path_factory.mktemp("plants")
    for name, text in texts.items():
        (folder / name).write_text(text)
    return {name: load_plant(folder / name) for name in texts}


@pytest.fixture(scope="session")
def read(plants, tmp_path_factory):
    """Read texts or bytes as files. The frame has its warnings in `attrs["said"]`."""

    def read(*contents, plant="plain", **options):
        folder = tmp_path_factory.mktemp("files")
        paths = [folder / f"data{n or ''}.csv" for n in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            raw = textwrap.dedent(content).encode() if isinstance(content, str) else content
            path.write_bytes(raw)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("error")
            warnings.simplefilter("always", DataWarning)
            frame = read_data(paths, plants[plant], **options)
        frame.attrs["said"] = [str(w.message).replace(f"{folder}/", "") for w in said]
        return frame

    return read
