"""A server of the page in a process of its own, on a free port, and plain requests to it."""

import http.client
import json
import subprocess
import sys
import time
from urllib.parse import quote, urlsplit

from nestsched import check, read_instance, read_schedule
from nestsched.serving.guard import SECRET_HEADER


class Server:
    def __init__(self, folder, *flags):
        command = [
            sys.executable,
            "-m",
            "nestsched",
            "serve",
            folder,
            "--port",
            0,
            "--no-browser",
            "--workers",
            1,
            *flags,
        ]
        self.folder, self.process = folder, subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().split()[-1]
        self.port, self.secret = urlsplit(self.address).port, urlsplit(self.address).fragment

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def send(self, method, path, body=None, **headers):
        """A header that is None is left out."""
        headers = {SECRET_HEADER: self.secret} | {name.replace("_", "-"): own for name, own in headers.items()}
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        try:
            connection.request(method, path, body, {name: own for name, own in headers.items() if own is not None})
            response = connection.getresponse()
            data = response.read()
            return response.status, json.loads(data) if "json" in response.getheader("Content-Type") else data
        finally:
            connection.close()

    @property
    def state(self):
        return self.send("GET", "/api/state")[1]

    def upload(self, role, name, content):
        return self.send("POST", f"/api/files/{role}?name={quote(name, safe='')}", content)

    def start(self, action, **asked):
        return self.send("POST", f"/api/{action}", json.dumps({"revision": self.state["revision"], **asked}))

    def until(self, condition):
        while not condition(state := self.state):
            time.sleep(0.05)
        return state

    def do(self, action, **asked):
        """Its job, once that has ended."""
        status, answer = self.start(action, **asked)
        assert status == 200, answer
        return self.until(lambda state: not (state["job"] and state["job"]["running"]))["job"]

    def plan(self, name=None):
        """A saved plan, by default that in force. It must pass the checker."""
        folder = self.folder / (name or self.state["inForce"])
        instance, schedule = read_instance(folder / "instance.json"), read_schedule(folder / "schedule.json")
        assert check(instance, schedule)
        return instance, schedule
