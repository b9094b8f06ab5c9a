"""Any file gives a proper table or an InputError. FUZZ_ROUNDS=100 searches further."""

import gzip
import io
import os
import random
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from diagnosis import InputError, load_plant, read_data
from diagnosis.readings import list_tags

EXPORTS = Path(__file__).parents[1] / "exports"
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))
PIECES = [
    *',;\t|"\n\r :./-+[]{}()#=%\0',
    *("", "", "FI-1", "FI-2 [t/h]", "time", "Date", "Value", "Tag", "Quality", "Unit", "Hour"),
    *("Year", "Month", "Day", "Min", "Max", "Avg", "PM", "Z", "CET", "+25:00", "kg/s", "°F", "ON"),
    *("0", "1,234", "1e999", "nan", "-inf", "9" * 400, "٣", "１", "²", "null", "true", "[[1,2]]"),
    *("46095.5", "1773493200", "20260314", "03/04/05", "9999-12-31 23:59", "0001-01-01", "24:00"),
    *("2026-10-25 02:30", "2026-03-29 02:30", "1901-01-02", "2199-12-30", "sep=;\n", "\ufeff"),
]
OPTIONS = [{}] * 4 + [{"step": "3min"}, {"max_gap": "1h"}, {"timezone": "Europe/Stockholm"}]


def mutated(text, rng):
    for _ in range(rng.choice([1, 2, 4, 12])):
        tokens = re.findall(r"[\w.-]+|\W", text) or [""]
        at, piece = int(len(tokens) * rng.random() ** 3), rng.choice(PIECES)
        if (kind := rng.random()) < 0.25:
            text = text.replace(tokens[at], piece)[:20_000]
        elif kind < 0.3:
            text = "".join(tokens[: rng.randrange(len(tokens))])
        else:
            tokens[at : at + rng.choice([0, 1, 1, 9])] = [piece]
            text = "".join(tokens)
    return text


def damaged(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.choice([1, 3, 20])):
        raw[rng.randrange(len(raw))] = rng.randrange(256)
    return bytes(raw[: rng.choice([None, None, rng.randrange(len(raw))])])


@pytest.fixture(scope="module")
def plant():
    return load_plant(EXPORTS / "plant.yaml")


@pytest.fixture(scope="module")
def clean():
    return pd.read_csv(EXPORTS / "clean.csv", parse_dates=["time"])


def assert_read_or_refused(path, plant, options):
    try:
        frame = read_data(path, plant, **options)
        assert all(list_tags(path))
    except InputError as error:
        assert path.name in str(error)
        return
    assert list(frame) == list(plant.tags)
    assert frame.index.is_monotonic_increasing and frame.index.is_unique
    assert not (np.abs(frame.to_numpy()) >= 1e20).any()


@pytest.mark.filterwarnings("ignore::diagnosis.DataWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_text(plant, clean, tmp_path, seed):
    rng = random.Random(seed)
    raws = [path.read_bytes() for path in sorted(EXPORTS.iterdir()) if path.suffix != ".yaml"]
    texts = [raw.decode("utf-16" if b"\0" in raw else "cp1252") for raw in raws]
    texts += [
        clean.drop(columns="time").to_csv(sep=" "),
        clean.to_csv(date_format="%d.%m.%Y %H%M").replace(" ", ",").replace("time", "Date,Time"),
        clean.set_index("time").T.to_csv(),
        *(clean.to_json(orient=form, date_format="iso") for form in ("split", "columns")),
    ]
    for text in texts * 15:
        (tmp_path / "data").write_bytes(mutated(text, rng).encode())
        assert_read_or_refused(tmp_path / "data", plant, rng.choice(OPTIONS))


@pytest.mark.filterwarnings("ignore::diagnosis.DataWarning")
@pytest.mark.parametrize("seed", range(ROUNDS))
def test_damaged_bytes(plant, clean, tmp_path, seed):
    rng, text = random.Random(seed), clean.to_csv()
    clean.to_excel(book := io.BytesIO())
    packed = gzip.compress(text.encode(), mtime=0)
    books = [path.read_bytes() for path in sorted(Path(__file__).with_name("workbooks").iterdir())]
    for raw in [book.getvalue(), *books, clean.to_parquet(), packed, text.encode("utf-16")] * 10:
        (tmp_path / "data").write_bytes(damaged(raw, rng))
        assert_read_or_refused(tmp_path / "data", plant, {})
