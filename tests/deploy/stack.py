"""The services of compose.yaml as local processes, from its own commands, variables and files.

Only addresses change: each service gets a free port on loopback, and a folder in which its mounts,
and no others, appear.
"""

import json
import os
import re
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

from tests.harness.rig import BIN, MOSQUITTO, ROOT, free_port

_CONTAINER_PATH = re.compile(r"(?<![\w:/.])/(secrets|etc|var|opt|tmp/numba|mosquitto|prometheus)\b")


def compose(*arguments, **env):
    """Real Compose, with none of the developer's own variables."""
    command = [BIN / "docker-compose", "--env-file", os.devnull, *arguments]
    env = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ} | env
    return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)


def services(**env):
    done = compose("config", "--format", "json", **env)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)["services"]


def inner_port(service):
    ports = [*service.get("expose", ()), *(port["target"] for port in service.get("ports", ()))]
    return ports[0] if ports else None


class Stack:
    def __init__(self, rig, image, **variables):
        self.rig, self.services, self._image = rig, services(**variables), image
        self.ports = {name: free_port() for name, service in self.services.items() if inner_port(service)}
        self.processes = {}
        rig.env = {"PATH": f"{image.bin}:{Path(MOSQUITTO).parent}:{os.environ['PATH']}"}
        for name in self.services:
            self._mount(name)

    def _mount(self, name):
        root = self.rig.folder / name
        root.mkdir()
        if "build" in self.services[name]:
            (root / "opt").symlink_to(self._image.root / "opt")
        for mount in self.services[name].get("volumes", ()):
            source, target = Path(mount["source"]), root / mount["target"][1:]
            target.parent.mkdir(parents=True, exist_ok=True)
            if mount["type"] == "volume":
                (self.rig.folder / "volumes" / source).mkdir(parents=True, exist_ok=True)
                target.symlink_to(self.rig.folder / "volumes" / source)
                continue
            if source.is_dir():
                target.mkdir(exist_ok=True)
            for file in filter(Path.is_file, source.rglob("*")) if source.is_dir() else [source]:
                copy, text = target / file.relative_to(source), self.local(name, file.read_text())
                as_root = file.name == "mosquitto.conf" and os.geteuid() == 0
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_text(text + "user root\n" * as_root)

    def local(self, name, text):
        """`text` as the service `name` must read it here."""
        addresses = {
            f"{other}:{inner_port(self.services[other])}": f"127.0.0.1:{port}"
            for other, port in self.ports.items()
        }
        addresses["0.0.0.0"] = "127.0.0.1"
        if name in self.ports:
            addresses[str(inner_port(self.services[name]))] = str(self.ports[name])
        text = re.sub(rf"\b({'|'.join(map(re.escape, addresses))})\b", lambda m: addresses[m[0]], text)
        return _CONTAINER_PATH.sub(lambda path: f"{self.rig.folder / name}{path[0]}", text)

    def _call(self, how, name, command):
        """Through `env`, so that PATH finds the image's programs and not the checkout's."""
        service = self.services[name]
        env = (self._image.env if "build" in service else {}) | service.get("environment", {})
        env = {variable: self.local(name, value) for variable, value in env.items()}
        return how("env", *(self.local(name, word) for word in command), **env)

    def start(self, name):
        command = [*(self.services[name].get("entrypoint") or ()), *self.services[name]["command"]]
        self.processes[name] = self._call(self.rig.start, name, command)

    def exec(self, name, *command):
        return self._call(self.rig.run, name, command or self.services[name]["command"])

    def healthy(self, name):
        kind, *command = self.services[name]["healthcheck"]["test"]
        return self.exec(name, *(["sh", "-c"] if kind == "CMD-SHELL" else []), *command).returncode == 0

    def get(self, name, path):
        with urllib.request.urlopen(f"http://127.0.0.1:{self.ports[name]}{path}", timeout=30) as response:
            return response.read().decode()

    def prometheus(self, call, **parameters):
        answer = self.get("prometheus", f"/api/v1/{call}?{urllib.parse.urlencode(parameters)}")
        return json.loads(answer)["data"]

    def value(self, expression):
        found = self.prometheus("query", query=expression)["result"]
        return float(found[0]["value"][1]) if found else None
