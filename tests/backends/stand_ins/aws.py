"""Amazon Braket and S3, answering in place of botocore's HTTP layer.

Everything above that is real: ``AwsDevice``, ``AwsSession``, and boto3's checks of each request.
"""

import io
import json
import re
from types import SimpleNamespace

import numpy as np
from botocore.client import BaseClient
from botocore.exceptions import ClientError, ReadTimeoutError
from braket.default_simulator import StateVectorSimulation
from braket.default_simulator.gate_operations import BRAKET_GATES

from tests.backends.stand_ins import capabilities
from tests.backends.stand_ins.cloud import REASONS, SECRET, Cloud

ARN = "arn:aws:braket:eu-north-1::device/qpu/iqm/Standin"
_TASK = "arn:aws:braket:eu-north-1:0:quantum-task/{}"
_STATEMENT = re.compile(r"^(\w+)(?:\((.*)\))? ((?:\$|q\[).*);$", re.MULTILINE)


def _schema(name, **fields):
    return {"braketSchemaHeader": {"name": f"braket.task_result.{name}", "version": "1"}, **fields}


def _refusal(code, message):
    return ClientError({"Error": {"Code": f"{code}Exception", "Message": message}}, "CreateTask")


def _require(holds, message):
    if not holds:
        raise _refusal("Validation", message)


class AwsCloud(Cloud):
    name = "aws"
    options = {"arn": ARN, "timeout": 0}
    max_action_bytes, max_gates = 5_000_000, 2000

    def __init__(self, monkeypatch):
        super().__init__()
        self.document, self.tags = capabilities.superconducting(), {}
        for name, value in {
            "AMZN_BRAKET_OUT_S3_BUCKET": "results",
            "AWS_ACCESS_KEY_ID": "stand-in-key-id",
            "AWS_CONFIG_FILE": "absent",
            "AWS_DEFAULT_REGION": "eu-north-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_REGION": "eu-north-1",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_SHARED_CREDENTIALS_FILE": "absent",
        }.items():
            monkeypatch.setenv(name, value)
        monkeypatch.delenv("AWS_PROFILE", raising=False)

        def answer(client, operation, request, context):
            handler = getattr(self, operation.name)
            return SimpleNamespace(status_code=200, headers={}), handler(request)

        monkeypatch.setattr(BaseClient, "_make_request", answer)

    def restore(self, folder):
        super().restore(folder)
        self.tags = {job.token: {"aae": job.token} for job in self.jobs}

    def error(self, fault):
        if fault == "lost":
            return ReadTimeoutError(endpoint_url="stand-in")
        code = {"throttled": "Throttling", "denied": "AccessDenied", "conflict": "Conflict"}[fault]
        return _refusal(code, f"for {SECRET}")

    @property
    def is_qpu(self):
        return "nativeGateSet" in self.document["paradigm"]

    def GetDevice(self, request):
        kind = "QPU" if self.is_qpu else "SIMULATOR"
        document = json.dumps(self.document)
        return {"deviceType": kind, "deviceStatus": self.status, "deviceCapabilities": document}

    def SearchQuantumTasks(self, request):
        """Three tasks a page. As on Braket, a tag is listed but is no filter."""
        query = json.loads(request["body"])
        names = {"quantumTaskArn", "deviceArn", "jobArn", "status", "createdAt"}
        _require(all(each["name"] in names for each in query["filters"]), "Unknown filter")
        jobs, start = self.jobs if self.lists_jobs else [], int(query.get("nextToken", 0))
        tasks = [
            {"quantumTaskArn": _TASK.format(number), "tags": self.tags[job.token]}
            for number, job in enumerate(jobs[start : start + 3], start)
        ]
        more = {"nextToken": str(start + 3)} if start + 3 < len(jobs) else {}
        return {"quantumTasks": tasks, **more}

    def CreateQuantumTask(self, request):
        task = json.loads(request["body"])
        if self.status != "ONLINE":
            raise _refusal(f"Device{self.status.title()}", f"The device is {self.status.lower()}")
        self.tags[task["clientToken"]] = task.get("tags", {})
        _require(len(task["action"]) <= self.max_action_bytes, "The action is too large")
        action = json.loads(task["action"])
        programs = action.get("programs", [action])
        bindings = [self._bindings(program) for program in programs]
        executions = sum(map(len, bindings))
        shots, rest = divmod(task["shots"], executions)
        least, most = self.document["service"]["shotsRange"]
        _require(least <= shots <= most and not rest, "The shots are out of range")
        if "ionq" in self.document["braketSchemaHeader"]["name"]:
            gates = (len(_STATEMENT.findall(program["source"])) for program in programs)
            _require(max(gates) <= self.max_gates, "A circuit has too many gates")
        if "programs" in action:
            limits = self.document["action"].get("braket.ir.openqasm.program_set")
            _require(limits, "The device takes no program sets")
            _require(executions <= limits["maximumExecutables"], "Too many executables")
            _require(task["shots"] <= limits["maximumTotalShots"], "Too many shots")

        def execute(rng, fault):
            readings = [
                [self._execute(program["source"], inputs, shots, rng) for inputs in own]
                for program, own in zip(programs, bindings, strict=True)
            ]
            if "programs" in action:
                return None if fault == "failed" else _set_result(task, programs, readings, fault)
            metadata = _schema("task_metadata", id="task", shots=shots, deviceId=ARN)
            extra = {"taskMetadata": metadata, "additionalMetadata": {"action": action}}
            return _schema("gate_model_task_result", **readings[0][0], **extra)

        number = self.accept(task["clientToken"], task["shots"], executions, action, execute, True)
        return {"quantumTaskArn": _TASK.format(number)}

    def GetQuantumTask(self, request):
        number = int(request["url_path"].rpartition("%2F")[2])
        kind = self.jobs[number].payload["braketSchemaHeader"]["name"]
        return {
            "quantumTaskArn": str(number),
            "status": self.poll(number),
            "failureReason": REASONS.get(self.jobs[number].fault),
            "actionMetadata": {"actionType": kind},
            "outputS3Bucket": "results",
            "outputS3Directory": str(number),
        }

    def GetObject(self, request):
        result = self.jobs[int(request["url_path"].split("/")[-2])].result
        if result is None:
            raise ClientError({"Error": {"Code": "NoSuchKey"}}, "GetObject")
        return {"Body": io.BytesIO(json.dumps(result).encode())}

    @staticmethod
    def _bindings(program):
        inputs = program.get("inputs") or {}
        rows = zip(*inputs.values(), strict=True)
        return [dict(zip(inputs, row, strict=True)) for row in rows] or [{}]

    def _execute(self, source, inputs, shots, rng):
        """On Braket's own gates. Its OpenQASM parser would take most of the tests' time."""
        statements = [
            (name, angles, [int(site) for site in re.findall(r"\d+", targets)])
            for name, angles, targets in _STATEMENT.findall(source)
        ]
        # Qubits without a gate vanish, and the others come back in an order of our choosing.
        sites = sorted({site for *_, targets in statements for site in targets}, reverse=True)
        measured = re.findall(r"measure (?:\$|q\[)(\d+)", source)
        assert set(map(int, measured)) == set(sites)
        assert ("#pragma braket verbatim" in source) == self.is_qpu
        operations = []
        for name, angles, targets in statements:
            if self.is_qpu:
                self._check_native(name, targets)
            values = [float(inputs.get(a, a)) for a in angles.split(", ") if a]
            operations.append(BRAKET_GATES[name]([sites.index(t) for t in targets], *values))
        simulation = StateVectorSimulation(len(sites), 0, 1)
        simulation.evolve(operations)
        bits = self.draw(simulation.probabilities, shots, rng, sites)
        if shots <= 100:
            return {"measuredQubits": sites, "measurements": sorted(bits.tolist())}
        counts = np.bincount(bits @ (1 << np.arange(len(sites))[::-1]))
        shares = {f"{k:0{len(sites)}b}": n / shots for k, n in enumerate(counts) if n}
        return {"measuredQubits": sites, "measurementProbabilities": shares}

    def _check_native(self, name, targets):
        paradigm = self.document["paradigm"]
        _require(name in map(str.lower, paradigm["nativeGateSet"]), f"{name} is not native")
        if len(targets) == 2 and (graph := paradigm["connectivity"]["connectivityGraph"]):
            _require(str(targets[1]) in graph[str(targets[0])], f"{targets} are not coupled")


def _set_result(task, programs, readings, fault):
    failure = {
        "failureReason": REASONS.get(fault),
        "retryable": fault != "invalid",
        "category": "COMPILATION" if fault == "invalid" else "DEVICE",
    }
    results = []
    for program, own in zip(programs, readings, strict=True):
        executables = [
            _schema("program_set_executable_failure", inputsIndex=index, failureMetadata=failure)
            if fault == "invalid" or (fault == "partly_failed" and index % 2 == 0)
            else _schema("program_set_executable_result", inputsIndex=index, **reading)
            for index, reading in enumerate(own)
        ]
        results.append(
            _schema(
                "program_result",
                executableResults=executables,
                source=program,
                additionalMetadata={},
            )
        )
    metadata = _schema(
        "program_set_task_metadata",
        id="task",
        deviceId=ARN,
        requestedShots=task["shots"],
        successfulShots=task["shots"],
        programMetadata=[{"executables": [{}] * len(own)} for own in readings],
        totalFailedExecutables=0,
    )
    return _schema("program_set_task_result", programResults=results, taskMetadata=metadata)
