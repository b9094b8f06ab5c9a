import pytest

from diagnosis import InputError


@pytest.fixture
def mistakes(plant_from):
    """The (line, cause) of each mistake in YAML text, counting from the text's first line."""

    def find(text):
        with pytest.raises(InputError) as caught:
            plant_from(text.lstrip("\n"))
        return [((problem.line or 0) - 2, problem.cause) for problem in caught.value.problems]

    return find
