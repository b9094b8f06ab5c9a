"""Scripts, the style sheet and the planner's exports."""

import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Route

from diagnosis.console.routes.api import snapshot_of
from diagnosis.views.html.pages import static
from diagnosis.views.work_list import TABLES, write_for_hand_over

_TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


async def _static(name: str, _: Request) -> Response:
    return Response(static(name), media_type=_TYPES[Path(name).suffix])


def _plotly(_: Request) -> Response:
    """From the installed package, as control rooms are offline. It is 5 MB, so browsers keep it."""
    if not ((package := find_spec("plotly")) and package.origin):
        raise HTTPException(404, "The package plotly is not installed.")
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    kept = {"Cache-Control": "private, max-age=86400"}
    return FileResponse(script, media_type=_TYPES[".js"], headers=kept)


def _export(table: str, suffix: str, request: Request) -> Response:
    survey = snapshot_of(request).survey
    if survey.ranking is None:
        raise HTTPException(404, survey.gaps["ranking"])
    with tempfile.TemporaryDirectory() as folder:
        write_for_hand_over(TABLES[table](survey), path := Path(folder, table + suffix))
        content = path.read_bytes()
    headers = {"Content-Disposition": f'attachment; filename="{path.name}"'}
    return Response(content, media_type=_TYPES[suffix], headers=headers)


ROUTES = [
    *(Route(f"/static/{n}", partial(_static, n)) for n in ("style.css", "refresh.js", "trends.js")),
    Route("/static/plotly.min.js", _plotly),
    *(
        Route(f"/{table}{suffix}", partial(_export, table, suffix))
        for table in TABLES
        for suffix in (".csv", ".xlsx")
    ),
]
