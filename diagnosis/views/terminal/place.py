"""The sensors to add, or why none would do."""

from collections import Counter
from collections.abc import Iterable

from rich.console import Group, RenderableType
from rich.text import Text

from diagnosis.placement import SensorDesign
from diagnosis.views.terminal.style import ATTENTION, QUIET, bullets, heading, table


def design_view(design: SensorDesign, has_goals: bool) -> RenderableType:
    if design.obstacles:
        reasons = bullets(obstacle.reason for obstacle in design.obstacles)
        return Group(Text("No sensors can meet these goals.", style=ATTENTION), reasons)
    first = design.solutions[0]
    if not first.add and not has_goals:
        return Text("Every variable is already known. For more, see --detect and --isolate.")
    if not first.add:
        return Text("The plant's sensors already meet these goals.")
    shared = Counter(first.add)
    for solution in design.solutions:
        shared &= Counter(solution.add)
    seconds = {name for solution in design.solutions for name in solution.second}
    what = "The cheapest way" if design.cheapest else "The cheapest way found"
    parts: list[RenderableType] = [heading(f"{what} costs {first.cost:.10g}.")]
    if shared:
        parts.append(Text(f"Add a sensor on: {_names(shared, first.second)}"))
    if len(design.solutions) > 1:
        rows = table(">Choice", "And on" if shared else "Add a sensor on")
        for number, solution in enumerate(design.solutions, 1):
            rows.add_row(str(number), _names(Counter(solution.add) - shared, solution.second))
        parts += ["", rows]
    if seconds:
        parts.append(Text("Sensors on unmeasured variables alone cannot meet these goals."))
    if not design.complete:
        parts.append(Text("Other choices may be as cheap: see --limit and --seconds.", style=QUIET))
    return Group(*parts)


def _names(counts: Counter[str], second: Iterable[str]) -> str:
    return ", ".join(
        f"{name} ({count} sensors)"
        if count > 1
        else f"{name} (one more)"
        if name in second
        else name
        for name, count in counts.items()
    )
