"""A client of dsshost nodes, for Python 3.9 and later, with no dependencies.

    import dsshost

    oven = dsshost.connect("http://127.0.0.1:50000").service("/oven")
    oven.set(Setpoint=180)
    print(oven.get().Celsius)
    for change in oven.subscribe():
        print(change.op, change.body)

Times are in seconds. No request is ever sent twice. `help(oven)` lists a service's operations.
"""

from __future__ import annotations

import base64
import contextlib
import difflib
import enum
import http.client
import inspect
import json
import keyword
import logging
import math
import os
import re
import selectors
import socket
import ssl
import threading
import time
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta, timezone
from typing import Any, NamedTuple
from urllib.parse import quote, unquote, urlencode, urlsplit

__all__ = ["Connection", "Fault", "Notification", "Operation", "Record", "Run", "Service", "Subscription", "connect"]
__version__ = "0.1.0"

_log = logging.getLogger("dsshost")
_Schema = Mapping[str, Any]

# The node's own timeout says more than the client's, so it gets this long to arrive.
_GRACE = 1.0
# A node writes to each stream every 15 s.
_MAX_SILENCE = 40.0
# Servers close connections that idle for 5 s or more, and a request that met such a close could not be sent again.
_MAX_IDLE = 2.0
# A longer hold is most likely one in milliseconds, and would let a robot run on for minutes.
_MAX_HOLD = 60.0
# Sockets and locks refuse much longer timeouts on some systems.
_MAX_WAIT = 2_000_000.0
# Two steady clocks drift apart, so the node's is read again after this long.
_MAX_CLOCK_AGE = 10.0
_READ_AHEAD = 8
_WHEEL_COMMANDS = frozenset({"setDrivePower", "setDriveSpeed"})
_DRIVE_COMMANDS = _WHEEL_COMMANDS | {"driveDistance", "rotateDegrees"}
# A swerve drive has no renewal, so its pilot repeats these.
_SWERVE_COMMANDS = frozenset({"drive", "setModuleStates"})
_EVENTS = "text/event-stream"
_NETWORK_ERRORS = (OSError, http.client.HTTPException)


class Fault(Exception):
    """A request has failed. `subcode` is the kind, such as "ResponseTimeout", and `reason` is for people.

    `code` is "Sender" or "Receiver". `status` is the HTTP status, or None if the fault came with none.
    """

    def __init__(self, subcode: str, reason: str, code: str = "Receiver", status: int | None = None) -> None:
        super().__init__(subcode, reason, code, status)
        self.subcode, self.reason, self.code, self.status = subcode, reason, code, status

    def __str__(self) -> str:
        return f"{self.subcode}: {self.reason}"


class Record(dict[str, Any]):
    """A struct: a dict whose keys are attributes too. For a field that is named like a method of dict, use []."""

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        raise AttributeError(f"There is no field {name!r}{_hint(name, self)}")

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]


class Notification(NamedTuple):
    """One change. `op` is an operation's name, "replace" with the whole state, or "gap" with `body.Missed`."""

    op: str
    body: Any
    seq: int


def _hint(name: str, known: Iterable[str]) -> str:
    names = {each.lower(): each for each in known}
    near = difflib.get_close_matches(name.lower(), names, 1)
    return f"; did you mean {names[near[0]]}?" if near else f"; there are: {', '.join(names.values()) or 'none'}"


def _fault(body: Mapping[str, Any], status: int | None = None) -> Fault:
    return Fault(body["subcode"], body["reason"], body["code"], status)


# Values

_DATE = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)? ?(?:Z|([+-])(\d\d):?(\d\d)?)?", re.IGNORECASE
)
_TYPE_NAMES = {"long": "int", "double": "float", "string": "str", "dateTime": "datetime", "flags": "list[str]"}


def _parse_date(text: str) -> datetime:
    match = _DATE.fullmatch(text.strip())
    if match is None:
        raise Fault("MessageNotSupported", f"The node sent {text!r} as a date")
    year, month, day, hour, minute, second, fraction, sign, hours, minutes = match.groups("0")
    offset = timedelta(hours=int(hours), minutes=int(minutes))
    midnight = datetime(int(year), int(month), int(day), tzinfo=timezone(-offset if sign == "-" else offset))
    micro = int(fraction[:6].ljust(6, "0"))
    return midnight + timedelta(hours=int(hour), minutes=int(minute), seconds=int(second), microseconds=micro)


def _fields_of(schema: _Schema, value: Mapping[str, Any]) -> Mapping[str, _Schema]:
    """The fields of a struct, or of the member of a union that the value names."""
    tagged = (each for each in schema.get("oneOf", ()) if each["title"] == value.get("$type"))
    fields: Mapping[str, _Schema] = next(tagged, schema).get("properties", {})
    return fields


def _decode(schema: _Schema, value: Any) -> Any:
    kind = schema.get("x-kind")
    if value is None:
        return None
    if kind in ("double", "float"):
        return float(value)
    if kind == "long":
        return int(value)
    if kind == "dateTime":
        return _parse_date(value)
    if kind == "bytes":
        return base64.b64decode(value)
    if kind == "optional":
        return _decode(schema["anyOf"][0], value)
    if kind == "list":
        return [_decode(schema["items"], each) for each in value]
    if kind == "map":
        return {key: _decode(schema["additionalProperties"], each) for key, each in value.items()}
    if isinstance(value, dict):
        fields = _fields_of(schema, value)
        absent = {name: None for name, field in fields.items() if field.get("x-kind") == "optional"}
        present = {name: _decode(fields.get(name, {}), each) for name, each in value.items()}
        return Record({**present, **absent, **present})
    return value


def _encode(schema: _Schema, value: Any, where: str) -> Any:
    """Converts what JSON lacks. The node judges the rest, and its refusals name the field."""
    kind = schema.get("x-kind")
    if kind == "optional":
        return _encode(schema["anyOf"][0], value, where)
    if isinstance(value, (bytes, bytearray, memoryview)):
        if kind in ("bytes", None):
            return base64.b64encode(bytes(value)).decode()
    elif isinstance(value, enum.Enum):
        return value.name if kind == "enum" else _encode(schema, value.value, where)
    elif hasattr(type(value), "tolist"):  # The arrays and scalars of NumPy have it.
        return _encode(schema, value.tolist(), where)
    elif isinstance(value, float) and not math.isfinite(value):
        if kind in ("double", "float", None):
            return "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
    elif isinstance(value, int) and not isinstance(value, bool) and kind == "long":
        return str(value)
    elif value is None or isinstance(value, (str, int, float)):
        return value
    elif isinstance(value, date):
        if kind in ("dateTime", None):
            is_naive = isinstance(value, datetime) and value.utcoffset() is None
            return (value.astimezone() if isinstance(value, datetime) and is_naive else value).isoformat()
    elif isinstance(value, Mapping):
        if all(isinstance(key, str) for key in value):
            fields, item = _fields_of(schema, value), schema["additionalProperties"] if kind == "map" else {}
            prefix = where and f"{where}."
            return {key: _encode(fields.get(key, item), each, prefix + key) for key, each in value.items()}
    elif isinstance(value, Iterable):
        item = {"x-kind": "enum"} if kind == "flags" else schema.get("items", {})
        return [_encode(item, each, f"{where}[{at}]") for at, each in enumerate(value)]
    got = repr(value) if isinstance(value, float) else f"a value of type {type(value).__name__}"
    raise Fault("MessageNotSupported", f"{where}: expected {_type_name(schema)}, but got {got}", "Sender")


def _type_name(schema: _Schema) -> str:
    kind = schema.get("x-kind", "a JSON value")
    if kind == "optional":
        return f"{_type_name(schema['anyOf'][0])} | None"
    if kind == "list":
        return f"list[{_type_name(schema['items'])}]"
    if kind == "map":
        return f"dict[str, {_type_name(schema['additionalProperties'])}]"
    if kind == "enum" and "enum" in schema:
        return " | ".join(map(repr, schema["enum"]))
    return str(_TYPE_NAMES.get(kind) or schema.get("title", kind))


def _describe_fields(heading: str, schema: _Schema | None, indent: str = "    ") -> list[str]:
    lines = []
    for name, field in (schema or {}).get("properties", {}).items():
        notes = [_type_name(field), field.get("x-unit"), field.get("readOnly") and "read-only"]
        notes += [f"{key} {field[key]!r}" for key in ("minimum", "maximum", "default") if _is_notable(field, key)]
        lines.append(f"{indent}{name}: {', '.join(filter(None, notes))}. {field.get('description', '')}".rstrip())
        lines += _describe_fields("", field, indent + "    ")
    return ["", heading, *lines] if lines and heading else lines


def _is_notable(field: _Schema, key: str) -> bool:
    return key in field and field[key] not in (-(2**31), 2**31 - 1)


# HTTP


def _seconds(name: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not value > 0:
        raise ValueError(f"{name} is a number of seconds above 0, or math.inf, not {value!r}")
    return value


def _hold_seconds(value: float) -> float:
    if _MAX_HOLD < _seconds("hold_for", value) < math.inf:
        raise ValueError(f"hold_for is in seconds, and at most {_MAX_HOLD:g}. For {value:g} ms, give {value / 1000:g}")
    return value


def _wait_time(seconds: float | None) -> float | None:
    return None if seconds is None or seconds > _MAX_WAIT else max(seconds, 0.001)


def _milliseconds(seconds: float) -> str:
    return "Infinity" if seconds == math.inf else str(max(1, round(seconds * 1000)))


class _Request(NamedTuple):
    method: str
    target: str
    timeout: float
    body: Any = None
    headers: Mapping[str, str] = {}
    hold_for: float = math.inf
    # The node refuses it if its timeout or hold runs out on the way. A late stop or renewal does no harm.
    is_dated: bool = False


class _NodeClock(NamedTuple):
    """A reading of the node's steady clock. The answer took time to come, so an estimate is never ahead of the node."""

    name: str
    ms: float
    read_at: float
    # The steady clock may stand still while this machine sleeps, and the date does not.
    date: float

    def is_fresh(self) -> bool:
        return max(time.monotonic() - self.read_at, time.time() - self.date) < _MAX_CLOCK_AGE

    def estimate(self) -> str:
        return f"{self.name} {self.ms + 1000 * (time.monotonic() - self.read_at):.0f}"


class _Exchange:
    """One request on one socket. Closing it before the answer has ended cancels the request on the node."""

    def __init__(self, node: Connection, request: _Request) -> None:
        self.node, self.request, self.began = node, request, time.monotonic()
        self.what = f"{request.method} {node.url}{request.target}"
        self.is_sent = self.is_cancelled = False
        # An action has no deadline, but a node that does not even accept it must not hang the script.
        is_stream = request.headers.get("Accept") == _EVENTS or "Prefer" in request.headers
        self.patience = min(request.timeout, node.timeout) if is_stream else request.timeout
        self.clock = self._read_clock() if request.is_dated else None
        self.http = node._take(self)
        self.socket: socket.socket | None = self.http.sock
        with self.failing_as_fault():
            self._send()
            self._limit_wait()
            self.response = self.http.getresponse()
            if self.response.status == 504:
                # A reading that was slow to come makes requests look late.
                node._clock = None
            if self.response.status >= 300:
                raise self._refusal()

    def _read_clock(self) -> _NodeClock | None:
        node = self.node
        if node._tells_clock and not (node._clock and node._clock.is_fresh()):
            try:
                node._session(min(self.request.timeout, self.request.hold_for, node.timeout))
            except Fault as fault:
                reason = f"{self.what} was not sent. {fault.reason.replace('It may have run', 'It was not sent')}"
                raise Fault(fault.subcode, reason, fault.code, fault.status) from None
        return node._clock

    @contextlib.contextmanager
    def failing_as_fault(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, _NETWORK_ERRORS):
                raise self._explain(error) from None
            raise

    def _explain(self, error: BaseException) -> Fault:
        outcome = "It may have run" if self.is_sent else "It was not sent"
        if self.is_cancelled:
            return Fault("OperationCancelled", f"The connection was closed during {self.what}. {outcome}")
        if isinstance(error, socket.timeout):
            waited = time.monotonic() - self.began
            return Fault("ResponseTimeout", f"No answer to {self.what} in {waited:.1f} s. {outcome}")
        if isinstance(error, ssl.SSLCertVerificationError):
            outcome += ". To trust the node's own certificate, give its file as connect(url, ca=...)"
        elif isinstance(error, http.client.RemoteDisconnected) and self.node._tls is None:
            outcome += ". If the node speaks TLS, use https://"
        return Fault("DestinationUnreachable", f"{self.what} failed: {error}. {outcome}")

    def _send(self) -> None:
        method, target, timeout, body, own_headers, hold_for, _ = self.request
        if self.socket is None:
            self.http.timeout = _wait_time(min(timeout, hold_for, self.node.timeout))
            self.http.connect()
            self.socket = self.http.sock
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        data = None if body is None else json.dumps(body, allow_nan=False, separators=(",", ":")).encode()
        spent = time.monotonic() - self.began
        if spent >= min(timeout, hold_for) or self.is_cancelled:
            raise socket.timeout
        headers = {"Accept": "application/json", "Dss-Timeout": _milliseconds(timeout - spent), **own_headers}
        if data is not None:
            headers["Content-Type"] = "application/json"
        if self.node._token:
            headers["Authorization"] = f"Bearer {self.node._token}"
        if self.clock is not None:
            headers["Dss-Sent"] = self.clock.estimate()
        self._limit_wait()
        self.is_sent = True
        # A node that refuses a large body hangs up early, and its answer says why.
        with contextlib.suppress(BrokenPipeError, ConnectionResetError):
            self.http.request(method, self.node._prefix + target, data, headers)

    def _limit_wait(self) -> None:
        left = self.began + self.patience + _GRACE - time.monotonic()
        if left <= 0 or self.socket is None:
            raise socket.timeout
        self.socket.settimeout(_wait_time(left))

    def _refusal(self) -> Fault:
        status, reason = self.response.status, self.response.reason
        try:
            return _fault(json.loads(self.read()), status)
        except (ValueError, KeyError, TypeError):
            advice = "Is that a node's URL, and does the node run?"
            return Fault("DestinationUnreachable", f"{self.what} gave {status} {reason}. {advice}", status=status)

    def read(self) -> bytes:
        """The whole body. The socket is then free for another request."""
        chunks = []
        with self.failing_as_fault():
            while self.response.length != 0 and not self.response.isclosed():
                self._limit_wait()
                chunks.append(self.response.read1(1 << 16))
            if self.response.length:
                raise ConnectionError("the answer was cut short")
        self.response.close()
        self.node._release(self, reusable=not self.response.will_close)
        return b"".join(chunks)

    def json(self) -> Any:
        data = self.read()
        try:
            return json.loads(data) if data else None
        except ValueError:
            raise Fault("DestinationUnreachable", f"{self.what} gave no JSON. Is that a node's URL?") from None

    def events(self) -> Iterator[tuple[str, Any]]:
        """Server-sent events by name, up to the last, which is "end" or "fault"."""
        with self.failing_as_fault():
            if self.response.status == 204:
                yield "end", {}
            if self.socket is not None:
                self.socket.settimeout(_MAX_SILENCE)
            name = ""
            try:
                while (line := self.response.readline()).endswith(b"\n"):
                    if line.startswith(b"event:"):
                        name = line[6:].strip().decode()
                    elif line.startswith(b"data:"):
                        yield name, json.loads(line[5:])
                        name = ""
            except socket.timeout:
                raise ConnectionError(f"the node has been silent for {_MAX_SILENCE:g} s") from None
            raise ConnectionError("the stream broke off")

    def cancel(self) -> None:
        """Hangs up from any thread. The thread that reads wakes, and closes."""
        self.is_cancelled = True
        if self.socket is not None:
            with contextlib.suppress(OSError):
                # The method of SSLSocket would take the TLS state away from under the reader.
                socket.socket.shutdown(self.socket, socket.SHUT_RDWR)

    def close(self) -> None:
        if hasattr(self, "response"):
            self.response.close()
        self.node._release(self, reusable=False)


class _EventReader:
    """Reads a stream in a thread, so that waiting for an event can time out or be interrupted without harm."""

    def __init__(self, exchange: _Exchange, *, newest_only: bool) -> None:
        self.exchange, self.newest_only = exchange, newest_only
        self.waiting: deque[Any] = deque(maxlen=1 if newest_only else None)
        self.newest: Any = None
        self.ending: Any = None
        self.changed = threading.Condition()
        threading.Thread(target=self._read, name="dsshost events", daemon=True).start()

    def _read(self) -> None:
        ending: Any = Fault("DestinationUnreachable", f"{self.exchange.what} sent something that is no event")
        try:
            for name, data in self.exchange.events():
                if name in ("end", "fault"):
                    ending = data if name == "end" else _fault(data)
                    break
                with self.changed:
                    # The backlog stays with the node, which bounds it and reports a gap.
                    while len(self.waiting) >= _READ_AHEAD and not self.exchange.is_cancelled:
                        self.changed.wait(1)
                    self.waiting.append(data)
                    self.newest = data
                    self.changed.notify_all()
        except Fault as fault:
            ending = fault
        finally:
            self.exchange.close()
            with self.changed:
                self.ending = ending
                self.changed.notify_all()

    def wait(self, is_ready: Callable[[], object], timeout: float | None) -> None:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        with self.changed:
            # Short waits let Ctrl-C through on Windows.
            while not self.changed.wait_for(is_ready, min(0.25, max(0, deadline - time.monotonic()))):
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"Nothing came from {self.exchange.what} in {timeout:g} s")

    def take(self, timeout: float | None = None) -> Any:
        """The next event's data, or None once `ending` has come."""
        with self.changed:
            self.wait(lambda: self.waiting or self.ending is not None, timeout)
            self.changed.notify_all()
            return self.waiting.popleft() if self.waiting else None


# The interface


class Subscription:
    """An iterator of `Notification`. It ends with `close()`, a `with` block, or the last reference to it."""

    def __init__(self, service: Service, query: dict[str, Any], reconnect: bool) -> None:
        self._service, self._query, self._reconnect = service, query, reconnect
        self._is_closed = self._is_broken = False
        self._seq = 0
        self._open()

    def _open(self) -> None:
        node, target = self._service._node, f"{self._service._target}?{urlencode(self._query)}"
        exchange = _Exchange(node, _Request("GET", target, node.timeout, headers={"Accept": _EVENTS}))
        self._reader = _EventReader(exchange, newest_only=False)
        self._hang_up = weakref.finalize(self, exchange.cancel)
        # A forked child that exits must not hang up for its parent.
        self._hang_up.atexit = False

    def next(self, timeout: float | None = None) -> Notification:
        """The next notification. After `timeout` it raises TimeoutError, and the subscription goes on."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self._is_closed and not self._service._node._is_closed:
            if self._is_broken:
                if self._reopen(deadline):
                    return Notification("gap", Record(Missed=0), self._seq)
                continue
            data = self._reader.take(timeout)
            ending = self._reader.ending
            if data is not None:
                self._seq = data["seq"]
                schema = self._service._notifications.get(data["op"], {})
                return Notification(data["op"], _decode(schema, data["body"]), data["seq"])
            if self._reader.exchange.is_cancelled or not (isinstance(ending, Fault) or self._reconnect):
                break
            if not self._reconnect:
                raise ending
            _log.warning("The subscription to %s has ended, and is being renewed. %s", self._service.path, ending or "")
            self._hang_up.detach()
            self._is_broken = True
        raise StopIteration

    def _reopen(self, deadline: float) -> bool:
        time.sleep(max(0, min(0.5, deadline - time.monotonic())))
        try:
            self._open()
        except Fault as fault:
            if fault.status in (400, 401, 403):
                raise
            if time.monotonic() >= deadline:
                raise TimeoutError(fault.reason) from None
            return False
        self._is_broken = False
        if self._is_closed:
            self._hang_up()
        return not self._is_closed

    def close(self) -> None:
        """Ends the subscription. Any thread may call it."""
        self._is_closed = True
        self._hang_up()

    def __iter__(self) -> Subscription:
        return self

    def __next__(self) -> Notification:
        return self.next()

    def __enter__(self) -> Subscription:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Run:
    """One run of an action. Iterate over it for progress reports, of which a slow reader gets the newest.

    Leaving a `with` block cancels it, unless it has ended.
    """

    def __init__(self, operation: Operation, run: Any, reader: _EventReader | None = None) -> None:
        self._operation, self._first, self._reader = operation, run, reader
        self._node = operation._service._node
        self.id: str = run["Id"]
        self._target = f"{operation._runs_target}/{self.id}"

    def _follow(self) -> _EventReader:
        if self._reader is None:
            request = _Request("GET", self._target, self._node.timeout, headers={"Accept": _EVENTS})
            self._reader = _EventReader(_Exchange(self._node, request), newest_only=True)
        return self._reader

    def _now(self) -> Any:
        if self._first["Status"] != "running":
            return self._first
        reader = self._follow()
        if isinstance(reader.ending, Fault):
            raise reader.ending
        return reader.ending or reader.newest or self._first

    @property
    def status(self) -> str:
        """One of "running", "succeeded", "failed" and "cancelled". It raises a `Fault` if the node is lost."""
        return str(self._now()["Status"])

    @property
    def progress(self) -> Any:
        """The newest report, or None."""
        return _decode(self._operation._progress or {}, self._now().get("Progress"))

    @property
    def fraction(self) -> float | None:
        """How far it is, from 0 to 1, if its reports tell."""
        fraction = self._now().get("Fraction")
        return None if fraction is None else float(fraction)

    def __iter__(self) -> Iterator[Any]:
        last = None
        while True:
            event = self._follow().take() if self._first["Status"] == "running" else None
            report = (event or self._now()).get("Progress")
            if report is not None and report != last:
                last = report
                yield _decode(self._operation._progress or {}, report)
            if event is None:
                return

    def result(self, timeout: float | None = None) -> Any:
        """Waits for the response, or raises the run's `Fault`. After `timeout` it raises TimeoutError, and goes on."""
        if self._first["Status"] == "running":
            reader = self._follow()
            reader.wait(lambda: reader.ending is not None, timeout)
        run = self._now()
        if "Fault" in run:
            raise _fault(run["Fault"])
        return _decode(self._operation._response or {}, run.get("Response"))

    def cancel(self) -> None:
        """Cancels the run, unless it has ended. `result()` then raises OperationCancelled."""
        if self._first["Status"] != "running" or (self._reader and isinstance(self._reader.ending, dict)):
            return
        try:
            self._first = self._node._ask("DELETE", self._target)
        except BaseException as error:
            if isinstance(error, Fault) and error.subcode == "UnknownEntry":
                return
            if self._reader is not None:
                self._reader.exchange.cancel()
            raise

    def __enter__(self) -> Run:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        # A failure to cancel must not hide the exception that ended the block.
        with contextlib.suppress(*([Fault] if kind else [])):
            self.cancel()

    def __repr__(self) -> str:
        return f"<dsshost.Run {unquote(self._target)}>"


class _HoldRenewer:
    """Keeps a drive's last command going for as long as this process lives and its connection is open."""

    def __init__(self, service: Service) -> None:
        self.node, self.path, self.target = service._node, service.path, f"{service._target}?operation=renewHold"
        self.holder = f"python-{uuid.uuid4()}"
        self.lock = threading.Lock()
        self.thread: threading.Thread | None = None
        self.unanswered = self.commands = 0

    @contextlib.contextmanager
    def during_command(self) -> Iterator[None]:
        with self.lock:
            self.unanswered += 1
            self.commands += 1
            if self.thread is None or not self.thread.is_alive():
                self.thread = threading.Thread(target=self._renew, name="dsshost hold", daemon=True)
                self.thread.start()
        try:
            yield
        except BaseException as error:
            # The script takes the command to have failed, so whatever runs now must lapse. A refusal changed nothing.
            if not isinstance(error, Fault) or error.subcode in ("ResponseTimeout", "DestinationUnreachable"):
                self.holder = f"python-{uuid.uuid4()}"
            raise
        finally:
            with self.lock:
                self.unanswered -= 1

    def _renew(self) -> None:
        hold = self.node.hold_for
        renewed = time.monotonic()
        while not self.node._is_closed:
            time.sleep(hold / 4)
            with self.lock:
                # A renewal that may have overtaken a command says nothing about that command.
                settled = None if self.unanswered else self.commands
            try:
                if _Exchange(self.node, _Request("POST", self.target, hold, {"Holder": self.holder})).json()["Held"]:
                    renewed = time.monotonic()
                    continue
            except Fault:
                if time.monotonic() - renewed < hold:
                    continue
            with self.lock:
                if settled != self.commands:
                    continue
                self.thread = None
            if time.monotonic() - renewed >= hold and not self.node._is_closed:
                _log.warning("The command to %s was not renewed within %g s, so it has lapsed.", self.path, hold)
            return


class Operation:
    """An operation of a service. Call it with its request's fields as keywords, or as one dict.

    The keywords `timeout`, `hold_for`, `headers` and, for an action, `on_progress` are options, unless the request has
    a field of that name. Then give the fields as a dict, and the keywords are options again.
    """

    def __init__(self, service: Service, description: Mapping[str, Any]) -> None:
        self._service = service
        self.__name__: str = description["Name"]
        self._is_action = description["Verb"] == "action"
        self._runs_target = f"{service._target}/{quote(self.__name__)}"
        self._request: _Schema = json.loads(description["Request"])
        self._response: _Schema | None = json.loads(description.get("Response", "null"))
        self._progress: _Schema | None = json.loads(description.get("Progress", "null"))
        self._options = ["timeout", "hold_for", "headers", *(["on_progress"] if self._is_action else [])]
        lines = [description.get("Description", f"Requests {self.__name__} of {service.path}.")]
        lines += _describe_fields("Fields:", self._request) + _describe_fields("Returns:", self._response)
        lines += _describe_fields("Progress:", self._progress)
        if self._is_action:
            lines += ["", "It is an action: a call waits for its end, while start() and detach() give a Run."]
        self.__doc__ = "\n".join(lines)
        self.__signature__ = self._signature()

    def _signature(self) -> inspect.Signature:
        required, named = self._request.get("required", ()), inspect.Parameter.KEYWORD_ONLY
        defaults = {
            name: inspect.Parameter.empty if name in required else field.get("default")
            for name, field in self._request["properties"].items()
            if name.isidentifier() and not keyword.iskeyword(name)
        }
        defaults.update({name: None for name in self._options if name not in defaults})
        return inspect.Signature([inspect.Parameter(name, named, default=each) for name, each in defaults.items()])

    def __get__(self, instance: object, owner: object = None) -> Operation:
        # With this, help() takes an operation for a method and shows its signature.
        return self

    def _split(self, body: Mapping[str, Any] | None, keywords: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        if body is not None and not isinstance(body, Mapping):
            raise TypeError(f"Name the fields, as in {self.__name__}{self.__signature__}")
        names = [name for name in self._options if body is not None or name not in self._request["properties"]]
        options = {name: value for name in names if (value := keywords.pop(name, None)) is not None}
        return _encode(self._request, {**(body or {}), **keywords}, ""), options

    def _send(self, body: Any, options: Mapping[str, Any], headers: Mapping[str, str]) -> _Exchange:
        service, node = self._service, self._service._node
        timeout = _seconds("timeout", options.get("timeout", math.inf if self._is_action else node.timeout))
        hold_for = _hold_seconds(options.get("hold_for", math.inf))
        passed = dict(options.get("headers", {}))
        renewer = None
        if "hold_for" not in options and "holdfor" not in map(str.lower, passed) and node.hold_for < math.inf:
            if self.__name__ in _DRIVE_COMMANDS and service._renewer is not None:
                renewer = service._renewer
                hold_for, passed["Holder"] = node.hold_for, renewer.holder
            elif self.__name__ in _SWERVE_COMMANDS and service._operations.keys() >= _SWERVE_COMMANDS:
                hold_for = node.hold_for
        if hold_for < math.inf:
            passed["HoldFor"] = _milliseconds(hold_for)
        if passed:
            headers = {**headers, "Dss-Headers": urlencode(passed)}
        target = f"{service._target}?operation={quote(self.__name__)}"
        is_stop = self.__name__ == "allStop" or (self.__name__ in _WHEEL_COMMANDS and not any(body.values()))
        with renewer.during_command() if renewer else contextlib.nullcontext():
            return _Exchange(node, _Request("POST", target, timeout, body, headers, hold_for, not is_stop))

    def __call__(self, body: Mapping[str, Any] | None = None, /, **fields: Any) -> Any:
        """Sends the request, and returns its response or None. Ctrl-C cancels it."""
        request, options = self._split(body, fields)
        if not self._is_action:
            return _decode(self._response or {}, self._send(request, options, {}).json())
        with self._start(request, options) as run:
            for report in run if "on_progress" in options else ():
                options["on_progress"](report)
            return run.result()

    def _demand_action(self, options: Mapping[str, Any]) -> None:
        if not self._is_action:
            raise TypeError(f"{self.__name__} is not an action, so it has no runs. Call it instead")
        if "on_progress" in options:
            raise TypeError("on_progress is for a call that waits. Iterate over the Run instead")

    def _start(self, request: Any, options: Mapping[str, Any]) -> Run:
        reader = _EventReader(self._send(request, options, {"Accept": _EVENTS}), newest_only=True)
        try:
            reader.wait(lambda: reader.newest or reader.ending, None)
        except BaseException:
            reader.exchange.cancel()
            raise
        if reader.newest is None and isinstance(reader.ending, Fault):
            raise reader.ending
        return Run(self, reader.newest or reader.ending, reader)

    def start(self, body: Mapping[str, Any] | None = None, /, **fields: Any) -> Run:
        """Starts an action, and returns once the service has accepted it. The run is cancelled if this process ends."""
        request, options = self._split(body, fields)
        self._demand_action(options)
        return self._start(request, options)

    def detach(self, body: Mapping[str, Any] | None = None, /, **fields: Any) -> Run:
        """Starts an action that goes on without this process."""
        request, options = self._split(body, fields)
        self._demand_action(options)
        return Run(self, self._send(request, options, {"Prefer": "respond-async"}).json())

    def runs(self) -> list[Run]:
        """The runs of an action, oldest first, whoever started them: all that run, and detached ones that ended."""
        self._demand_action({})
        return [Run(self, run) for run in self._service._node._ask("GET", self._runs_target)["Runs"]]

    def __repr__(self) -> str:
        return f"<dsshost.Operation {self.__name__}{self.__signature__}>"


class Service:
    """A service of a node, with each operation as a method. `service["name"]` reaches one whose name is taken."""

    def __init__(self, node: Connection, description: Mapping[str, Any]) -> None:
        self._node = node
        self.path: str = description["Path"]
        self.contract: str = description["Contract"]
        self._target = quote(self.path)
        self._state: _Schema = json.loads(description["State"])
        listed = description["Operations"]
        self._notifications = {"replace": self._state, **{each["Name"]: json.loads(each["Request"]) for each in listed}}
        self._operations = {each["Name"]: Operation(self, each) for each in listed if each["Verb"] != "event"}
        self._renewer = _HoldRenewer(self) if "renewHold" in self._operations else None
        # A class of its own is what help() and completion read.
        lines = [description.get("Description", self.contract), *_describe_fields("State:", self._state)]
        methods = {name: each for name, each in self._operations.items() if name not in dir(self)}
        self.__class__ = type("Service", (Service,), {**methods, "__doc__": "\n".join(lines)})

    def get(self, *, timeout: float | None = None) -> Record:
        """The state."""
        state: Record = _decode(self._state, self._node._ask("GET", self._target, timeout=timeout))
        return state

    def set(self, fields: Mapping[str, Any] | None = None, /, **more: Any) -> Record:
        """Sets these fields and keeps the rest, in one step, and returns the new state. None clears an optional."""
        return self._write("POST", {**(fields or {}), **more})

    def replace(self, state: Mapping[str, Any] | None = None, /, **more: Any) -> Record:
        """Replaces the whole state, and returns the new one."""
        return self._write("PUT", {**(state or {}), **more})

    def _write(self, method: str, fields: dict[str, Any]) -> Record:
        timeout = None if "timeout" in self._state["properties"] else fields.pop("timeout", None)
        answer = self._node._ask(method, self._target, _encode(self._state, fields, ""), timeout)
        # The node sends no state if the change was made and the service then ended.
        state: Record = _decode(self._state, answer or {})
        return state

    def drop(self) -> None:
        """Stops the service and removes it from its node."""
        self._node._ask("DELETE", self._target)

    def media(self, format: str) -> bytes:
        """Another form that the service offers of itself, such as "png" or "csv"."""
        target = f"{self._target}?format={quote(format)}"
        return _Exchange(self._node, _Request("GET", target, self._node.timeout)).read()

    def subscribe(
        self,
        operations: str | Iterable[str] | None = None,
        *,
        key: str | None = None,
        count: int | None = None,
        buffer: int | None = None,
        reconnect: bool = False,
    ) -> Subscription:
        """The whole state as "replace", then each change. A reader that falls behind gets "gap" and the state again.

        `operations` and `key` filter the changes, `count` ends after that many, and `buffer` is how many may wait. A
        lost node raises a `Fault`. With `reconnect`, it waits for the service to return, and goes on after a gap.
        """
        if reconnect and count is not None:
            raise ValueError("count would start again at each reconnection. Give count or reconnect")
        names = operations if operations is None or isinstance(operations, str) else ",".join(operations)
        query = {"format": "events", "operations": names, "key": key, "count": count, "buffer": buffer}
        return Subscription(self, {name: each for name, each in query.items() if each is not None}, reconnect)

    def __getitem__(self, name: str) -> Operation:
        if name not in self._operations:
            raise KeyError(f"{self.path} has no operation {name!r}{_hint(name, self._operations)}")
        return self._operations[name]

    def __getattr__(self, name: str) -> Operation:
        if name.startswith("_"):
            raise AttributeError(name)
        raise AttributeError(f"{self.path} has no operation {name!r}{_hint(name, self._operations)}")

    def __setattr__(self, name: str, value: object) -> None:
        # An assignment to a field would otherwise succeed, and change nothing on the node.
        if not name.startswith("_") and name not in ("path", "contract"):
            raise AttributeError(f"To change a field of {self.path}, call set({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<dsshost.Service {self._node.url}{self.path}>"


class Connection:
    """A way into one node, made by `connect`. Threads may share it."""

    def __init__(self, url: str, token: str | None, ca: object, timeout: float, hold_for: float) -> None:
        parts = urlsplit(url.strip() if "://" in url else f"http://{url.strip()}")
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise ValueError("A node's URL has no name, password or query. Give a token as connect(url, token=...)")
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError(f"{url!r} is not a node's HTTP URL, such as http://127.0.0.1:50000")
        self._token = (os.environ.get("DSS_TOKEN", "") if token is None else token).strip()
        if not re.fullmatch(r"[!-~]*", self._token):
            raise ValueError("A token has only ASCII characters, and no space")
        self._tls = _tls_context(ca) if parts.scheme == "https" else None
        if ca is not None and self._tls is None:
            raise ValueError(f"ca is for an https:// URL, and {url!r} would not be encrypted")
        self._address = (parts.hostname, parts.port or (443 if self._tls else 80))
        self._prefix = quote(parts.path.rstrip("/"), safe="/%")
        self.url = f"{parts.scheme}://{parts.netloc}{self._prefix}"
        self.timeout, self.hold_for = _seconds("timeout", timeout), _hold_seconds(hold_for)
        self._is_closed = self._tells_clock = False
        self._clock: _NodeClock | None = None
        self._lock, self._pid = threading.Lock(), os.getpid()
        self._idle: list[tuple[float, http.client.HTTPConnection]] = []
        self._busy: set[_Exchange] = set()
        weakref.finalize(self, _close_idle, self._idle)

    def service(self, path: str) -> Service:
        """The service at a path, such as "/oven". Its contract is read now, so call this again if that changes."""
        description = self._ask("GET", f"/{quote(path.strip('/'))}?describe")
        if not isinstance(description, dict) or not {"Contract", "State", "Operations"} <= description.keys():
            raise Fault("ActionNotSupported", f"{self.url} cannot describe {path}. The node may be of an older release")
        return Service(self, description)

    def services(self) -> dict[str, str]:
        """The contract of each service in the node's directory, by path."""
        records = self._ask("GET", "/directory")["RecordList"]
        paths = {urlsplit(each["Service"]).path: each["Contract"] for each in records}
        # The directory lists itself, which shows how much of each path is a proxy's.
        base = min((path for path in paths if path.endswith("/directory")), key=len).removesuffix("/directory")
        return {unquote(path.removeprefix(base)): contract for path, contract in paths.items()}

    def close(self) -> None:
        """Cancels requests and attached runs, ends subscriptions, and lets held commands lapse."""
        with self._lock:
            self._is_closed = True
            for exchange in self._busy if self._pid == os.getpid() else ():
                exchange.cancel()
            _close_idle(self._idle)

    def _ask(self, method: str, target: str, body: Any = None, timeout: float | None = None) -> Any:
        seconds = self.timeout if timeout is None else _seconds("timeout", timeout)
        return _Exchange(self, _Request(method, target, seconds, body, is_dated=method in ("POST", "PUT"))).json()

    def _session(self, timeout: float) -> Any:
        """Asks who the caller is, and reads the node's clock."""
        exchange = _Exchange(self, _Request("GET", "/.session", timeout))
        reading = re.fullmatch(r"(\S+) (\d+)", exchange.response.getheader("Dss-Clock", ""))
        self._tells_clock = reading is not None
        self._clock = _NodeClock(reading[1], float(reading[2]), time.monotonic(), time.time()) if reading else None
        return exchange.json()

    def _take(self, exchange: _Exchange) -> http.client.HTTPConnection:
        if self._pid != os.getpid():
            # A forked child must not share sockets with its parent.
            self._lock, self._pid, self._busy = threading.Lock(), os.getpid(), set()
            _close_idle(self._idle)
        with self._lock:
            if self._is_closed:
                raise Fault("OperationCancelled", f"The connection to {self.url} is closed", "Sender")
            link = self._reusable()
            if link is None and self._tls is not None:
                link = http.client.HTTPSConnection(*self._address, context=self._tls)
            exchange.socket = None
            self._busy.add(exchange)
        return link or http.client.HTTPConnection(*self._address)

    def _reusable(self) -> http.client.HTTPConnection | None:
        while self._idle:
            since, link = self._idle.pop()
            with selectors.DefaultSelector() as selector:
                selector.register(link.sock, selectors.EVENT_READ)
                # An idle socket that can be read has been closed by the node.
                if time.monotonic() - since < _MAX_IDLE and not selector.select(0):
                    return link
            link.close()
        return None

    def _release(self, exchange: _Exchange, *, reusable: bool) -> None:
        with self._lock:
            if exchange not in self._busy:
                return
            self._busy.remove(exchange)
            exchange.socket = None
            if reusable and not self._is_closed:
                self._idle.append((time.monotonic(), exchange.http))
            else:
                exchange.http.close()

    def __enter__(self) -> Connection:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<dsshost.Connection {self.url}>"


def _close_idle(idle: list[tuple[float, http.client.HTTPConnection]]) -> None:
    while idle:
        idle.pop()[1].close()


def _tls_context(ca: Any) -> ssl.SSLContext:
    if isinstance(ca, ssl.SSLContext):
        return ca
    try:
        return ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise ValueError(f"Cannot read {ca} as a PEM certificate: {error}") from None


def connect(
    url: str = "http://127.0.0.1:50000",
    *,
    token: str | None = None,
    ca: str | os.PathLike[str] | ssl.SSLContext | None = None,
    timeout: float = 30.0,
    hold_for: float = 0.4,
) -> Connection:
    """Connects to the node at a URL, which may have the path of a proxy. It raises a `Fault` if that fails.

    token: By default the environment's DSS_TOKEN.
    ca: A PEM certificate to trust in place of the system's, or an SSLContext.
    timeout: The deadline of each request but an action's.
    hold_for: A drive stops this long after this process has ended or has lost the node. math.inf turns that off.
    """
    node = Connection(url, token, ca, timeout, hold_for)
    try:
        session = node._session(node.timeout)
        if not isinstance(session, dict) or "secured" not in session:
            raise Fault("DestinationUnreachable", f"{node.url} answers, but not as a dsshost node")
    except Fault as fault:
        node.close()
        if fault.status == 401 and not node._token:
            reason = f"{node.url} needs a token. Give it as connect(url, token=...), or set DSS_TOKEN"
            raise Fault(fault.subcode, reason, fault.code, 401) from None
        if fault.status == 404:
            reason = f"There is no node at {node.url}. Give connect() the node's URL, and service() the service's path"
            raise Fault("DestinationUnreachable", reason, status=404) from None
        raise
    return node
