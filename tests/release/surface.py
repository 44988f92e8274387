"""Lists what the product offers to programs, one promise a line.

At each release, add its list: `python -m tests.release.surface > tests/release/VERSION.txt`.
It uses public names only, so it runs on 0.2.0 and on any later release.
"""

import dataclasses
import inspect
import json
import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from itertools import product
from pathlib import Path

import httpx
import numpy as np
from typer.main import get_command
from typer.testing import CliRunner

import biometric
from biometric.commands import app
from tests import eeg

RECIPE = """
[epochs]
window_s = [0, 1]
[validation]
permutations = 2
folds = 2
"""
# Run in this order, in an empty folder. Each line is a label and a command.
SCRIPT = """
demo: demo
simulate: simulate people --subjects 8 --seed 2
inspect: inspect people/S01/test/a.csv
inspect EEG: inspect eeg/0.csv
quality: quality people/S01/test
quality EEG: quality eeg/0.csv
quality --dataset: quality --dataset people
stimuli: stimuli sounds
stimuli --sequence: stimuli sequence --sequence 0.1
simulate --sequence: simulate raw --sequence sequence/sequence.wav
average --pulses: average raw/raw.vhdr --out from-pulses --pulses Pulses --band 0 3000
average: average eeg/0.csv --out averaged --event a=1 --band 1 40 --window 0 500 --reject 0
benchmark: benchmark people --matcher default --limit pcc_time=0.4
benchmark --compare: benchmark people --matcher pcc-time --matcher default --compare likelihood pcc-time
benchmark --faults --attempts: benchmark people --matcher pcc-time --faults --attempts --session-minutes 1
scores: scores trials.csv --compare a b
check: check misfiled.csv
study init: study init voices
study run: study run eeg/study.toml
keygen: keygen new.key
init: init
calibrate: calibrate people
enroll: enroll S01 people/S01/test
enroll --dataset: enroll --dataset misfiled.csv --session test
verify: verify S01 people/S01/retest
identify: identify people/S02/retest
compare: compare people/S02/retest
confirm: confirm S01 --session 1
subjects: subjects
suspend: suspend S02
restore: restore S02
unlock: unlock S02
export: export S02 exported
delete: delete S08 --yes
configure: configure
log: log
log --archive: log --archive old.jsonl --keep 2
log --with-archive: log --with-archive old.jsonl
backup: backup copy.db
doctor: doctor
recovery: recovery --recovery-key-file new.key
token create: token create --role verifier --expires-in 30
token list: token list
token revoke: token revoke {id}
rekey: rekey --new-key-file new.key
error: inspect absent.csv
"""


def command_line(group=None, prefix=""):
    """Commands, their flags with what each takes, and their arguments in order."""
    for name, command in (group or get_command(app)).commands.items():
        if hasattr(command, "commands"):
            yield from command_line(command, f"{name} ")
            continue
        title = f"command {prefix}{name}"
        options = [p for p in command.params if p.param_type_name == "option"]
        arguments = [p for p in command.params if p not in options]
        yield f"{title}: needs the options {[p.opts[0] for p in options if p.required]}"
        for place, argument in enumerate(arguments):
            yield f"{title}: argument {place + 1} is {argument.name}"
        for option in options:
            takes = "nothing" if option.is_flag else f"{option.nargs} value(s)"
            for flag in option.opts:
                yield f"{title}: {flag} takes {takes}, default {option.default}"
                if option.multiple:
                    yield f"{title}: {flag} repeats"
                if option.envvar:
                    yield f"{title}: {flag} reads {option.envvar}"


def json_keys():
    """The keys of each command's JSON, from running it on simulated data."""
    env = {"BIOMETRIC_DB": "lab.db", "BIOMETRIC_PASSPHRASE": "simulated"}
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _write_inputs()
        answers = {}
        for line in SCRIPT.strip().splitlines():
            label, command = line.split(": ")
            arguments = command.format_map(answers.get("token create", {})).split()
            answers[label] = json.loads(CliRunner().invoke(app, [*arguments, "--json"], env=env).stdout)
            assert ("error" in answers[label]) == (label == "error"), answers[label]
            yield from _keys(f"JSON of {label}: ", answers[label])
        yield from _keys("export's person.json: ", json.loads(Path("exported/person.json").read_text()))


def routes():
    """Routes, their query parameters and the keys of their answers, from a demo server on loopback."""
    command = [sys.executable, "-m", "biometric", "serve", "--demo", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(biometric.__file__).parents[1]) as server:
        try:
            about = json.loads(server.stdout.readline())
            yield from _keys("JSON of serve: ", about)
            headers = {"Authorization": f"Bearer {about['token']}"}
            with httpx.Client(base_url=about["url"], headers=headers, timeout=60, trust_env=False) as client:
                yield from _described_routes(client)
                yield from _answered_routes(client)
                yield from _attempt_routes(client)
        finally:
            server.terminate()


def python_names():
    """Public names, their signatures, and the attributes of what they return."""
    names = {name: getattr(biometric, name) for name in biometric.__all__}
    names |= {f"estimators.{name}": getattr(biometric.estimators, name) for name in biometric.estimators.__all__}
    for name, value in names.items():
        yield f"Python: {name}"
        if inspect.ismodule(value):
            continue
        if inspect.isfunction(value):
            yield from _signature(name, value)
        elif issubclass(value, Exception):
            yield f"Python: {name} is a BiometricError: {issubclass(value, biometric.BiometricError)}"
            yield from _signature(name, value)
        else:
            if name.startswith("estimators.") or name == "Dataset":
                yield from _signature(name, value)
            yield from _methods(name, value)
    for label, value in _results().items():
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else vars(value)
        for attribute in sorted({*fields, *_members(type(value))}):
            if attribute[0] != "_":
                yield f"Python: {label} has {attribute}"
        if label in ("an attempt", "a session's quality", "a data set's quality"):
            yield from _methods(label, type(value))
        for method in {"table", "scores"} & set(dir(value)):
            for column in getattr(value, method)().columns:
                yield f"Python: {method}() of {label} has the column {column}"


def matchers():
    hint = json.loads(
        CliRunner()
        .invoke(app, ["init", "--matcher", "?", "--db", "-", "--json"], env={"BIOMETRIC_PASSPHRASE": "-"})
        .stdout
    )["hint"]
    for name in hint.removeprefix("choose from ").split(". ")[0].rstrip(".").split(", "):
        yield f"matcher {name}"


PARTS = {"command": command_line, "JSON": json_keys, "route": routes, "Python": python_names, "matcher": matchers}


def _write_inputs():
    Path("eeg").mkdir()
    for run in range(2):
        markers = np.zeros(40 * eeg.RATE_HZ)
        markers[100:-200:150], markers[250:-200:300] = 1, 2
        eeg.save(f"eeg/{run}.csv", eeg.background(0, run, 40, eeg.EPOC[:4]), markers)
    Path("eeg/manifest.csv").write_text("path,subject,session\n0.csv,P0,1\n1.csv,P0,1\n")
    Path("eeg/study.toml").write_text(RECIPE)
    rows = [f"people/S0{n}/{day},S0{n},{day}," for n in range(1, 9) for day in ("test", "retest")]
    rows[1], rows[3] = "people/S01/retest,S02,retest,", "people/S02/retest,S01,retest,"
    rows.append("people/S03/test/../test,alias,test,")
    trials = [
        f"{matcher},P{probe},P{enrolled},{(probe == enrolled) + np.sin(probe + 7 * enrolled + ord(matcher))}"
        for matcher, probe, enrolled in product("ab", range(6), range(6))
    ]
    Path("trials.csv").write_text("\n".join(["matcher,probe_subject,enrolled_subject,score", *trials]))
    Path("misfiled.csv").write_text("\n".join(["path,subject,session,duplicate_of", *rows]))


def _keys(prefix, value):
    """Each path of keys, as in `results[].eer`. Keys that are data, such as people and libraries, are left out."""
    if isinstance(value, list):
        for item in value:
            yield from _keys(f"{prefix}[]", item)
    elif isinstance(value, dict) and not prefix.endswith((".origins", ".versions")):
        for key, item in value.items():
            path = prefix + key if prefix.endswith(" ") else f"{prefix}.{key}"
            yield path
            yield from _keys(path, item)


def _described_routes(client):
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        for method, route in methods.items():
            parameters = route.get("parameters", ())
            yield f"route {method.upper()} {path}: needs {[p['name'] for p in parameters if p['required']]}"
            for parameter in parameters:
                yield f"route {method.upper()} {path}: takes {parameter['name']}"


def _answered_routes(client):
    for method, path in (
        ("GET", "/healthz"),
        ("POST", "/v1/quality?plot=true"),
        ("POST", "/v1/subjects/sim01/verify?plot=true"),
        ("POST", "/v1/identify?plot=true"),
        ("POST", "/v1/subjects/sim01/sessions"),
        ("POST", "/v1/subjects/sim01/unlock"),
        ("POST", "/v1/subjects/sim01/suspend"),
        ("POST", "/v1/subjects/sim01/restore"),
        ("POST", "/v1/subjects/sim01/confirm?session=1"),
        ("GET", "/v1/subjects/sim01"),
        ("GET", "/v1/subjects?limit=2"),
        ("GET", "/v1/subjects"),
        ("DELETE", "/v1/subjects/sim02"),
        ("DELETE", "/v1/subjects/nobody"),
        ("GET", "/v1/log"),
        ("GET", "/v1/gallery"),
    ):
        files = _upload(client.get("/v1/samples/sim01").json()) if method == "POST" else None
        yield from _answer(f"{method} {path}", client.request(method, path, files=files))
    yield f"route GET /: status {client.get('/').status_code}"
    for column in client.get("/v1/log.csv").text.lstrip("\ufeff").splitlines()[0].split(","):
        yield f"route GET /v1/log.csv: has the column {column}"


def _attempt_routes(client):
    started = client.post("/v1/subjects/sim03/attempts")
    path, block = (
        f"/v1/attempts/{started.json()['attempt']}",
        client.get("/v1/samples/sim03/blocks").json()["blocks"][0],
    )
    yield from _answer("POST /v1/subjects/sim03/attempts", started)
    yield from _answer("POST /v1/attempts/ID/blocks", client.post(f"{path}/blocks", files=_upload(block)))
    yield from _answer("POST /v1/attempts/ID/finish", client.post(f"{path}/finish"))
    yield from _answer("POST /v1/attempts/absent/finish", client.post("/v1/attempts/absent/finish"))


def _upload(files):
    return [("files", pair) for pair in files.items()]


def _answer(route, answer):
    yield f"route {route}: status {answer.status_code}"
    yield from _keys(f"route {route}: answers ", answer.json())


def _members(cls):
    """Public ones, without what scikit-learn adds, which changes with its version."""
    members = [name for name in dir(cls) if name[0] != "_" or name in ("__enter__", "__exit__")]
    return [name for name in members if not str(getattr(getattr(cls, name), "__module__", "")).startswith("sklearn")]


def _methods(name, cls):
    for member in _members(cls):
        if callable(getattr(cls, member)):
            yield from _signature(f"{name}.{member}", getattr(cls, member))


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    needed = [p.name for p in parameters if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    yield f"Python: {name} needs {needed}"
    for place, parameter in enumerate(parameters):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"Python: {name} has {parameter.name} in place {place + 1}"
        if parameter.default is not parameter.empty:
            yield f"Python: {name} has {parameter.name}={parameter.default!r}"


def _results():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        CliRunner().invoke(app, ["simulate", "people", "--subjects", "7", "--seed", "2"])
        people = {name: [biometric.read_session(f"people/{name}/test")] for name in sorted(os.listdir("people"))[:7]}
        probe = biometric.read_session("people/S01/retest")
        recorded = biometric.read_session(eeg.background(0, 0, 20), rate_hz=eeg.RATE_HZ)
        data = biometric.read_dataset("people")
        report = biometric.benchmark(data, "pcc-time", progress=False)
        with biometric.Gallery.create("lab.db", passphrase="simulated") as gallery:
            return {
                "a data set": data,
                "a report": report,
                "read_scores' result": biometric.read_scores(report.scores()),
                "a session's quality": biometric.assess_quality(probe),
                "a data set's quality": biometric.assess_quality(data),
                "a session": probe,
                "a response": probe.responses["a"],
                "a recording": recorded.recordings[0],
                "calibrate's result": gallery.calibrate(people),
                "enroll's result": gallery.enroll("S01", people["S01"][0]),
                "verify's result": gallery.verify("S01", probe),
                "identify's result": gallery.identify(probe),
                "compare's candidate": gallery.compare(probe)[0],
                "an attempt": (attempt := gallery.attempt("S01")),
                "an attempt's status": attempt.add(probe),
                "an attempt's result": attempt.finish(),
                "doctor's result": gallery.doctor(),
                "log's result": gallery.log(),
            }


if __name__ == "__main__":
    for title, part in PARTS.items():
        print(f"# {title}", *sorted(set(part())), sep="\n")
