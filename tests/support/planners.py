"""A planner's week by the commands, and the same by the page's actions. Each answers questions as it is told."""

import csv
import re
import shlex
from pathlib import Path

from nestsched import read_instance, read_schedule
from nestsched.serving.app import create_app
from nestsched.serving.desk import Desk
from nestsched.serving.guard import SECRET_HEADER, Guard

LIMITS = {"iterations": 30, "workers": 1}


class ByCommands:
    def __init__(self, cli):
        self._cli, self._count, self.folder = cli, 0, None

    def _run(self, answer, *command, iterations=LIMITS["iterations"]):
        self._count += 1
        out, flags = Path(f"run-{self._count}"), []
        while True:
            limits = ("--iterations", iterations, "--workers", 1, "--no-plots", "--out", out)
            status, _, err = self._cli(*command, *flags, *limits)
            if status == 0:
                return out
            offered = [
                shlex.split(own)[0].rpartition("=")[0] for own in re.findall(r"(?m)^ +--answer (.*?)(?:   |$)", err)
            ]
            assert offered and len(flags) < 100, err
            flags += [f"--answer={name}={answer(name)}" for name in dict.fromkeys(offered)]

    def begin(self, now, answer):
        files = ("orders.csv", "--machines", "machines.csv")
        self.folder = self._run(answer, "solve", *files, "--now", now, "--packing", "2d")

    def morning(self, now, marks, has_export, revised, answer):
        with Path("progress.csv").open("w", newline="") as file:
            (writer := csv.DictWriter(file, ("build", "status", "part", "scrap"))).writeheader()
            writer.writerows(marks)
        news = ["--progress", "progress.csv"] * bool(marks) + ["--orders", "orders.csv"] * has_export
        self.folder = self._run(answer, "replan", self.folder, "--now", now, *news)

    def quote(self, now, accepts, answer):
        offer = self._run(answer, "quote", self.folder, "enquiry.csv", "--now", now)
        self.folder = offer if accepts else self.folder

    def send_out(self):
        found = self._run(None, "explain", self.folder, iterations=400)
        sent = [own.parent for own in found.glob("remedy-*/run.json") if "Remedy: Send out" in own.read_text()]
        self.folder = sent[0] if sent else self.folder

    def plan(self):
        return read_instance(self.folder / "instance.json"), read_schedule(self.folder / "schedule.json")


class OnThePage:
    def __init__(self, folder, **limits):
        folder.mkdir(exist_ok=True)
        self.limits, guard = LIMITS | limits, Guard(80)
        self.desk = Desk(folder, self.limits)
        self.client = create_app(self.desk, guard).test_client()
        self.client.environ_base[f"HTTP_{SECRET_HEADER.upper().replace('-', '_')}"] = guard.secret

    @property
    def state(self):
        return self.client.get("/api/state").json

    @property
    def folder(self):
        return self.desk.week.folder / self.state["inForce"]

    def drop(self, role, file, name=None):
        response = self.client.post(
            f"/api/files/{role}", query_string={"name": name or file}, data=Path(file).read_bytes()
        )
        assert response.status_code == 200, response.json

    def post(self, action, **asked):
        return self.client.post(f"/api/{action}", json={"revision": self.state["revision"], **asked})

    def type_in(self, **fields):
        typed = {name.replace("__", "/"): text for name, text in fields.items()}
        assert self.client.post("/api/typed", json=typed).status_code == 200

    def try_to(self, action, **asked):
        """Its job, once that has ended."""
        response = self.post(action, **asked)
        assert response.status_code == 200, response.json
        if self.desk.work.job:
            self.desk.work._thread.join()
        self.desk.documents.submit(bool).result()
        return self.state["job"]

    def do(self, action, answer=None, **asked):
        answers = {}
        while (job := self.try_to(action, answers=answers, **asked)) and job["questions"]:
            assert answer and not answers.keys() & {own["name"] for own in job["questions"]}, job
            answers |= {own["name"]: answer(own["name"]) for own in job["questions"]}
        assert not (job and job["faults"]), job
        return job

    def begin(self, now, answer):
        for role, file in (("orders", "orders.csv"), ("machines", "machines.csv"), ("mesh", "gear.stl")):
            self.drop(role, file)
        self.do("plan", answer, now=now, packing="2d")

    def morning(self, now, marks, has_export, revised, answer):
        if has_export:
            self.drop("todays-orders", "orders.csv")
        if revised or has_export:
            self.drop("todays-mesh", "gear.stl")
        marks = [{"build": own["build"], "status": own.get("status"), "scrap": own.get("part")} for own in marks]
        self.do("morning", answer, now=now, marks=marks)

    def quote(self, now, accepts, answer):
        self.drop("enquiry", "enquiry.csv")
        self.drop("enquiry-mesh", "gear.stl")
        offer = self.do("quote", answer, now=now)["plan"]
        if accepts:
            self.do("force", plan=offer)

    def send_out(self):
        self.limits["iterations"] = 400
        self.do("explain")
        self.limits["iterations"] = LIMITS["iterations"]
        changes = [own["change"] for own in self.state["remedies"]["choices"]]
        for change in [own for own in changes if own.startswith("Send out")][:1]:
            self.do("adopt", index=changes.index(change), change=change)
            self.say_yes()

    def say_yes(self):
        if offer := self.state["offer"]:
            self.do("force", plan=offer)

    plan = ByCommands.plan
