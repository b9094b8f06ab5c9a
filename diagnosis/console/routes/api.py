"""The JSON API: the command line's results, the console's health, and entries."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import pandas as pd
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from diagnosis.advice.results import Advice, BlowerAdvice, SurfaceAdvice
from diagnosis.console import metrics
from diagnosis.console.guards import limited_body
from diagnosis.console.running import Console
from diagnosis.console.snapshot import RESULTS, Snapshot
from diagnosis.console.trends import trends
from diagnosis.engine.check import check
from diagnosis.errors import InputError
from diagnosis.readings import parse_span
from diagnosis.results import plain
from diagnosis.survey.entries import written_time
from diagnosis.survey.shift import Shift
from diagnosis.views.numbers import moment

SHIFT = "8h"
_MOST_HISTORY, _LONGEST_SHIFT = 200, pd.Timedelta(days=31)


def console_of(request: Request) -> Console:
    return request.app.state.console


def snapshot_of(request: Request) -> Snapshot:
    if (snapshot := console_of(request).snapshot) is None:
        raise HTTPException(503, "There are no results yet. See /api/health.")
    return snapshot


def assumptions(written: Iterable[tuple[str, str]]) -> dict[str, float]:
    """A query's TAG=VALUE pairs. A form also sends the fields that were left empty."""
    assumed = {}
    for tag, text in (pair for pair in written if pair[1].strip()):
        if tag in assumed:
            raise InputError(f"{tag} is given twice.")
        try:
            assumed[tag] = float(text)
        except ValueError:
            raise InputError(f"cannot assume {tag}={text}: the value must be a number.") from None
    return assumed


def asked_shift(console: Console, at: str, span: str) -> Shift:
    """The `span` that ends `at` a time, or else now."""
    now, length = console.now(), parse_span(span)
    if length > _LONGEST_SHIFT:
        raise InputError(f"The shift log shows at most {_LONGEST_SHIFT.days} days at a time.")
    end = min(written_time(at, now), now) if at else now
    return console.shift(end - length, end)


async def _health(request: Request) -> Response:
    console = console_of(request)
    return JSONResponse(console.health(console.snapshot).to_dict())


def _result(name: str, request: Request) -> Response:
    snapshot = snapshot_of(request)
    if (written := snapshot.json(name)) is None:
        raise HTTPException(404, snapshot.survey.gaps[RESULTS[name]])
    return Response(written, media_type="application/json", headers=_age(snapshot))


def _advice(request: Request) -> Response:
    snapshot, assumed = snapshot_of(request), assumptions(request.query_params.multi_items())
    advice = snapshot.survey.advice
    if advice and snapshot.stale:
        return JSONResponse(_withdrawn(advice).to_dict(), headers=_age(snapshot))
    if advice and assumed:
        supposed, _ = console_of(request).what_if(snapshot, assumed)
        return JSONResponse(supposed.to_dict(), headers=_age(snapshot))
    return _result("advice", request)


def _withdrawn(advice: Advice) -> Advice:
    why = f"The advice is withdrawn: the readings at {moment(advice.time)} are stale."
    unknown = SurfaceAdvice(action="unknown", reasons=(why,))
    blowers = {
        name: BlowerAdvice(
            action="unknown", reasons=(why,), cleans=group.cleans, effectiveness=group.effectiveness
        )
        for name, group in advice.blowers.items()
    }
    surfaces = dict.fromkeys(advice.surfaces, unknown)
    return replace(advice, surfaces=surfaces, blowers=blowers, efficiency=None, cost_per_hour=None)


def _fouling(request: Request) -> Response:
    snapshot = snapshot_of(request)
    if snapshot.survey.advice is None:
        raise HTTPException(404, snapshot.survey.gaps["advice"])
    return JSONResponse(plain(snapshot.survey.advice.tracks.to_frame()), headers=_age(snapshot))


def _check(request: Request) -> Response:
    console = console_of(request)
    with console.working:
        return JSONResponse(check(console.knowledge.plant).to_dict())


def _history(request: Request) -> Response:
    return JSONResponse(console_of(request).log.advice(_MOST_HISTORY))


def _entries(request: Request) -> Response:
    return JSONResponse(plain(console_of(request).entries))


async def _record(request: Request) -> Response:
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "Send the entry as application/json.")
    try:
        written = json.loads(await limited_body(request))
    except (ValueError, RecursionError):
        written = None
    if not isinstance(written, dict):
        raise InputError("An entry must be a JSON object with a kind and a subject.")
    entry = await run_in_threadpool(console_of(request).record, written, request.state.visitor)
    return JSONResponse(entry.to_dict(), 201)


def _work(request: Request) -> Response:
    snapshot = snapshot_of(request)
    return JSONResponse(plain(snapshot.survey.work), headers=_age(snapshot))


def _shift(request: Request) -> Response:
    at, span = request.query_params.get("at", ""), request.query_params.get("span") or SHIFT
    return JSONResponse(asked_shift(console_of(request), at, span).to_dict())


def _trends(request: Request) -> Response:
    console, snapshot, query = console_of(request), snapshot_of(request), request.query_params
    span = parse_span(query.get("span") or console.span)
    found = trends(snapshot.survey, console.log, query.getlist("name"), span)
    return JSONResponse(found, headers=_age(snapshot))


def _metrics(request: Request) -> Response:
    return Response(metrics.exposition(console_of(request)), media_type=metrics.CONTENT_TYPE)


def _age(snapshot: Snapshot) -> dict[str, str]:
    seconds = snapshot.newest.age().total_seconds()
    return {"Readings-Age": f"{seconds:.0f}", "Readings-Stale": str(snapshot.stale).lower()}


ROUTES = [
    Route("/api/health", _health),
    Route("/api/advice", _advice),
    Route("/api/advice/history", _history),
    *(Route(f"/api/{name}", partial(_result, name)) for name in RESULTS if name != "advice"),
    Route("/api/fouling", _fouling),
    Route("/api/check", _check),
    Route("/api/entries", _entries),
    Route("/api/entries", _record, methods=["POST"]),
    Route("/api/work", _work),
    Route("/api/shift", _shift),
    Route("/api/trends", _trends),
    Route("/metrics", _metrics),
]
