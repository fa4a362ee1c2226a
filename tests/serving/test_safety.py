"""Each rule of the server's safety, against a server that the test starts."""

import json
import shutil
from dataclasses import replace
from io import BytesIO
from pathlib import Path

import pytest

from nestsched import InputError, read_instance, write_instance
from nestsched.commands.main import main
from nestsched.model import limits
from nestsched.serving import uploads
from nestsched.serving.app import ACTIONS
from tests.support.server import Server
from tests.support.shops import EXAMPLES

NOW = "2027-06-07T07:00"
GEAR = (EXAMPLES / "meshes/gear.stl").read_bytes()
MACHINES = (EXAMPLES / "machines.csv").read_bytes()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    own = Server(tmp_path_factory.mktemp("home") / "week", "--iterations", 20)
    yield own
    own.kill()


def files_under(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_it_listens_on_the_loopback_address_alone(server):
    if not Path("/proc/net/tcp").exists():
        pytest.skip("this system does not list its sockets in /proc")
    tables = (Path("/proc/net", name) for name in ("tcp", "tcp6"))
    rows = [line.split() for table in tables if table.exists() for line in table.read_text().splitlines()]
    assert [row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")] == [
        f"0100007F:{server.port:04X}"
    ]


@pytest.mark.parametrize("path", ["/", "/scripts/serving/page/page.js", "/api/state"])
def test_a_foreign_host_or_origin_is_refused(server, path):
    port = server.port
    assert server.send("GET", path)[0] == server.send("GET", path, Host=f"localhost:{port}")[0] == 200
    assert server.send("GET", path, Origin=f"http://127.0.0.1:{port}")[0] == 200
    for host in ("shop.example", f"shop.example:{port}", f"127.0.0.1:{port + 1}", f"127.0.0.1.shop.example:{port}"):
        assert server.send("GET", path, Host=host)[0] == server.send("GET", path, Origin=f"http://{host}")[0] == 403
    assert server.send("POST", "/api/example", Origin="null")[0] == 403


@pytest.mark.parametrize("secret", [None, "", "wrong", "ä"])
def test_nothing_is_changed_or_told_without_the_secret_of_this_start(server, secret):
    before = files_under(server.folder)
    for path in (*ACTIONS, "stop", "typed", "places", "files/orders?name=a.csv"):
        assert server.send("POST", f"/api/{path}", "{}", X_Nestsched_Secret=secret)[0] == 403
    assert (
        server.send("GET", "/api/state", X_Nestsched_Secret=secret)[0] == 403 and files_under(server.folder) == before
    )
    assert all(
        server.secret.encode() not in server.send("GET", path)[1]
        for path in ("/", "/scripts/serving/page/page.js", "/page.css")
    )


@pytest.mark.parametrize("path", ["serving/app.py", "serving/page/../app.py", "serving/page/page.html", "x/y.js"])
def test_only_the_pages_scripts_are_served_as_such(server, path):
    assert server.send("GET", f"/scripts/{path}")[0] == 404


def test_each_start_has_its_own_secret(server, serve):
    assert serve().send("GET", "/api/state", X_Nestsched_Secret=server.secret)[0] == 403


def test_the_name_of_an_upload_never_becomes_a_path(serve, tmp_path):
    server = serve()
    for name in ("../../escaped.csv", str(tmp_path / "escaped.csv"), "..\\escaped.csv", "nul\0.csv"):
        assert server.upload("orders", name, b"Part")[0] == server.upload("mesh", name[:-3] + "stl", GEAR)[0] == 200
    assert server.upload("orders", "run.py", b"")[0] == server.upload("week", "a.json", b"")[0] == 422
    assert server.upload("..", "a.csv", b"")[0] in (404, 422)
    assert {name.rpartition("/")[0] for name in files_under(tmp_path)} == {"week/files", "week/drafts"}
    assert not any("escaped" in name or "nul" in name for name in files_under(tmp_path))


def test_a_body_that_the_headers_rule_out_is_not_waited_for(server):
    for path, length, secret, status in (
        ("files/orders?name=a.csv", limits.MAX_FILE_BYTES + 1, server.secret, 413),
        ("files/mesh?name=a.stl", limits.MAX_MESH_BYTES + 2, server.secret, 413),
        ("read", 2_000_001, server.secret, 413),
        ("files/mesh?name=a.stl", 10**6, "wrong", 403),
    ):
        found, answer = server.send("POST", f"/api/{path}", Content_Length=str(length), X_Nestsched_Secret=secret)
        assert found == status and answer["faults"]


def test_uploads_have_limits(tmp_path, monkeypatch):
    store = uploads.Uploads(tmp_path)
    store.store("mesh", "a.stl", BytesIO(GEAR))
    for limit, value, words in (
        ("MAX_TOTAL_BYTES", len(GEAR) + 9, "larger than"),
        ("MAX_MESHES", 1, "2 meshes are more"),
    ):
        monkeypatch.setattr(uploads, limit, value)
        with pytest.raises(InputError, match=words):
            store.store("mesh", "b.stl", BytesIO(GEAR))


def test_a_file_cell_reaches_nothing_outside_the_folder(serve, tmp_path):
    server, outside = serve(), tmp_path / "private.stl"
    outside.write_bytes(GEAR)
    cells = [outside, "../../private.stl", f"file://{outside}", "C:\\parts\\private.stl"]
    server.upload("machines", "machines.csv", MACHINES)
    server.upload("orders", "mine.csv", "\n".join(["Quantity,File", *(f"1,{cell}" for cell in cells)]).encode())
    faults = server.do("read", now=NOW)["faults"][1:]
    assert len(faults) == 4 and all(
        own.startswith("mine.csv: row") and "no mesh called 'private.stl'" in own for own in faults
    )
    server.upload("mesh", "PRIVATE.STL", GEAR)
    assert server.do("read", now=NOW)["faults"] == []


def test_neither_does_a_plan_or_a_link(serve, tmp_path):
    shop = read_instance(EXAMPLES / "week.csv", machines=EXAMPLES / "machines.csv", now=NOW)
    write_instance(replace(shop, parts=shop.parts[:1]), tmp_path / "shop.json")
    assert (
        main(["solve", f"{tmp_path}/shop.json", "--iterations", "0", "--no-plots", "--out", f"{tmp_path}/outside"]) == 0
    )
    shutil.copytree(
        tmp_path / "outside",
        inside := tmp_path / "week/inside",
        ignore=shutil.ignore_patterns("builds", "meshes", "*.xlsx"),
    )
    (tmp_path / "week/linked").symlink_to(tmp_path / "outside")
    (inside / "plan.xlsx").symlink_to(tmp_path / "outside/plan.xlsx")
    server = serve()
    assert [entry["name"] for entry in server.state["history"]] == ["inside"]
    for path in ("linked", "..%2Foutside", "../outside", "inside/workbook", "inside/../../shop.json"):
        assert server.send("GET", f"/api/plans/{path}")[0] == 404
    status, answer = server.send("GET", "/api/plans/inside/builds/1")
    assert status == 422 and "outside the folder that the page works in" in answer["faults"][0]
    server.upload("orders", "shop.json", (tmp_path / "shop.json").read_bytes())
    assert server.send("GET", f"/api/plans/{server.do('plan', packing='2d')['plan']}/builds/1")[0] == 422


@pytest.mark.parametrize("junk", [None, 7, "x", [], {"a": []}, [{"a": 1}], 1e400, -1])
def test_no_request_breaks_it(junk, serve_example):
    names = "build machine start line now spans marks dates by takeBack answers order index plan freeze packing role"
    for action in (*ACTIONS.keys() - {"example"}, "places"):
        status, _ = serve_example.start(action, **dict.fromkeys(names.split(), junk))
        job = serve_example.until(lambda state: not state["job"]["running"])["job"]
        assert status in (200, 404, 409, 422) and "A fault" not in json.dumps(job["faults"]), action


@pytest.fixture(scope="module")
def serve_example(tmp_path_factory):
    own = Server(tmp_path_factory.mktemp("home"), "--iterations", 20)
    own.upload("orders", "three.json", (EXAMPLES / "three-parts.json").read_bytes())
    own.do("plan", packing="2d")
    yield own
    own.kill()


def test_a_port_that_is_taken_is_named(server, cli):
    status, _, errors = cli("serve", "--port", server.port, "--no-browser")
    assert status == 2 and "--port 0 takes a free one" in errors
