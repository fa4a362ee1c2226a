"""The server's routes. Under /api, each needs the secret; the others are the page itself, and hold no data."""

from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

from flask import Flask, Response, jsonify, request, send_file
from werkzeug.exceptions import HTTPException

from nestsched.formats.json_syntax import parse_json
from nestsched.formats.storage import decode
from nestsched.model.errors import InputError, NestschedError
from nestsched.model.limits import MAX_MESH_BYTES
from nestsched.results.report.page import asset
from nestsched.serving import answering, history, morning, planning, steering, views
from nestsched.serving.desk import Desk, Request
from nestsched.serving.guard import HEADERS, Guard
from nestsched.serving.uploads import FORM_OF, TooLargeError
from nestsched.serving.week import ConflictError, MissingError

MAX_REQUEST_BYTES = 2_000_000
# The folders of the page's modules, as the scripts import them.
SCRIPT_FOLDERS = ("serving/page", "results/report")
# None of these is done while a job runs.
ACTIONS: dict[str, Callable[[Desk, Request], Any]] = {
    "example": planning.open_example,
    "read": planning.read_files,
    "plan": planning.first_plan,
    "longer": planning.search_longer,
    "morning": morning.next_morning,
    "rush": steering.rush_order,
    "move": steering.move_build,
    "join": steering.join_build,
    "lift": steering.lift_pin,
    "slicer": steering.set_slicer_time,
    "hold": steering.set_hold,
    "quote": answering.quote_enquiry,
    "explain": answering.find_remedies,
    "adopt": answering.adopt_remedy,
    "front": answering.find_front,
    "take": answering.take_point,
    "force": history.put_in_force,
    "undo": history.undo,
    "redo": history.redo,
    "forget": lambda desk, asked: desk.uploads.forget(str(asked.get("role")), asked.get("stored")),
}
_STATUSES = {ConflictError: 409, MissingError: 404, TooLargeError: 413}


def _own(name: str) -> str:
    return resources.files(__package__).joinpath("page", name).read_text(encoding="utf-8")


def _script(path: str) -> Response:
    folder, _, name = path.rpartition("/")
    files = resources.files("nestsched").joinpath(folder).iterdir() if folder in SCRIPT_FOLDERS else ()
    if (file := next((own for own in files if own.name == name and name.endswith(".js")), None)) is None:
        raise MissingError("There is no such script.")
    return Response(file.read_bytes(), mimetype="text/javascript")


def _asked() -> Request:
    if (request.content_length or 0) > MAX_REQUEST_BYTES:
        raise TooLargeError(f"the request is larger than the limit of {MAX_REQUEST_BYTES // 1_000_000} MB")
    if not isinstance(asked := parse_json(decode(request.get_data() or b"{}")), dict):
        raise InputError("the request must be a JSON object")
    return asked


def _download(file: Path) -> Response:
    return send_file(file, mimetype="application/octet-stream", as_attachment=True)


def create_app(desk: Desk, guard: Guard) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MAX_MESH_BYTES + 1

    @app.before_request
    def refuse_strangers() -> tuple[Response, int] | None:
        needs_secret = request.method not in ("GET", "HEAD") or request.endpoint not in ("page", "script", "style")
        refusal = guard.refusal(dict(request.headers), needs_secret)
        return (jsonify(faults=[refusal]), 403) if refusal else None

    @app.after_request
    def with_headers(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response

    @app.errorhandler(NestschedError)
    def refused(error: NestschedError) -> tuple[Response, int]:
        lines = error.lines if isinstance(error, InputError) else [str(error)]
        return jsonify(faults=lines), _STATUSES.get(type(error), 422)  # type: ignore[arg-type]

    @app.errorhandler(HTTPException)
    def failed(error: HTTPException) -> tuple[Response, int]:
        return jsonify(faults=[error.description]), error.code or 500

    @app.post("/api/files/<role>")
    def upload(role: str) -> Response:
        with desk.work.lock:
            desk.work.require_idle()
            before = desk.uploads.lists()
            desk.uploads.store(role, request.args.get("name", ""), request.stream)
            # An answer is about one list, and not about the next.
            if desk.uploads.lists() != before:
                desk.drafts.clear(FORM_OF[role], only_answers=True)
        return jsonify({})

    @app.post("/api/typed")
    def type_in() -> Response:
        desk.drafts.type_in(_asked())
        return jsonify({})

    @app.post("/api/<name>")
    def act(name: str) -> Response:
        if name not in ACTIONS:
            raise MissingError("There is no such action.")
        with desk.work.lock:
            desk.work.require_idle()
            asked = _asked()
            desk.work.asking_tab = str(asked.get("tab"))
            return jsonify(ACTIONS[name](desk, asked) or {})

    @app.post("/api/stop")
    def stop() -> Response:
        desk.work.finish(0.0)
        return jsonify({})

    app.add_url_rule("/api/places", "places", lambda: steering.places(desk, _asked()), methods=["POST"])
    readings: dict[str, Callable[..., Any]] = {
        "state": lambda: views.state(desk),
        "preview": lambda: views.preview(desk),
        "front": lambda: views.front(desk),
        "plans/<name>": lambda name: views.plan(desk, name),
        "plans/<name>/workbook": lambda name: _download(views.workbook(desk, name)),
        "plans/<name>/builds/<int:number>": lambda name, number: _download(views.build_file(desk, name, number)),
    }
    for path, view in readings.items():
        app.add_url_rule(f"/api/{path}", path, view)
    app.add_url_rule("/", "page", lambda: _own("page.html").replace("/*plan*/", asset("plan.html"), 1))
    app.add_url_rule("/scripts/<path:path>", "script", _script)
    app.add_url_rule(
        "/page.css", "style", lambda: Response(asset("report.css") + _own("page.css"), mimetype="text/css")
    )
    return app
