"""diagnosis schema"""

import json

import typer


def schema() -> None:
    """Print the plant file's JSON Schema, for an editor's help and checks."""
    from diagnosis.plant.schema import json_schema

    typer.echo(json.dumps(json_schema(), indent=2))
