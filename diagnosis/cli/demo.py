from diagnosis.cli.options import Json
from diagnosis.cli.output import show
from diagnosis.files import bundled


def demo(as_json: Json = False) -> None:
    """Give advice and suspects for the bundled boiler."""
    import diagnosis
    from diagnosis.views.terminal.advise import advice_view

    plant = diagnosis.load_plant(bundled("knowledge", "boiler", "plant.yaml"))
    data = diagnosis.read_data(bundled("data", "boiler", "recent.csv"), plant)
    advice = diagnosis.advise(plant, data, diagnosis.load_model(bundled("models", "boiler")))
    show(advice, lambda: advice_view(plant, advice, brief=True), as_json)
