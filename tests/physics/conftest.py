import pytest


@pytest.fixture(scope="session")
def coolprop():
    from CoolProp.CoolProp import PropsSI

    return PropsSI
