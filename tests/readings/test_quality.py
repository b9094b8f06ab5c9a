"""Systems disagree on which code is good. The heading and the codes must settle it, or say so."""

import pytest


def with_codes(heading, codes):
    rows = (f"2026-03-14 00:0{n},{n},{code},20\n" for n, code in enumerate(codes))
    return f"time,FI-1,FI-1 {heading},TI-2\n" + "".join(rows)


def guesses(frame):
    return [text for text in frame.attrs["said"] if "--good-quality" in text]


@pytest.mark.parametrize(
    ("heading", "codes", "good"),
    [
        ("OPCQuality", [0, 0, 0], []),
        ("StatusCode", [0, 0x2F0000, 0x2F0000], [0, 1, 2]),
        ("Quality", [0x80000000, 0x2F0000, 0x80000000], [1]),
        ("Questionable", [1, 1, 0], [2]),
        ("Questionable", ["true", "true", "false"], [2]),
        ("Validity", [0, 0, 1], [2]),
        ("Quality", [0, 0, 100], [2]),
        ("Status", [0, 0, 0], [0, 1, 2]),
    ],
)
def test_a_known_scheme_holds_even_if_most_readings_are_bad(read, heading, codes, good):
    frame = read(with_codes(heading, codes))
    assert frame["FI-1"].dropna().tolist() == good
    assert not guesses(frame)


@pytest.mark.parametrize(("codes", "good"), [([0, 0, 0], [0, 1, 2]), ([1, 0, 1], [0, 2])])
def test_a_code_that_is_only_guessed_to_be_good_is_told(read, codes, good):
    frame = read(with_codes("Quality", codes))
    assert frame["FI-1"].dropna().tolist() == good
    assert guesses(frame)


def test_a_code_that_is_given_is_not_guessed(read):
    frame = read(with_codes("Quality", [1, 0, 1]), good_quality=["0"])
    assert frame["FI-1"].dropna().tolist() == [1]
    assert not guesses(frame)
