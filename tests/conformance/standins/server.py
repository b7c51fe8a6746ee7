"""A loopback HTTP server with named routes, a log, and faults that a test can inject."""

import json
import re
import socket
import threading
import time
import traceback
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit


@dataclass
class Request:
    method: str
    target: str
    headers: object
    body: bytes
    route: str = ""
    time: float = field(default_factory=time.monotonic)

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.target).query))


@dataclass
class Reply:
    status: int = 200
    body: object = b""  # bytes, or something to write as JSON
    headers: dict = field(default_factory=dict)
    cut: bool = False  # hang up halfway through the body

    @property
    def content(self):
        return self.body if isinstance(self.body, bytes) else json.dumps(self.body).encode()


class Refusal(Exception):
    def __init__(self, status, message):
        super().__init__(message)
        self.status = status


def require(condition, message, status=400):
    if not condition:
        raise Refusal(status, message)


# A fault is a function of `serve`, which does what the request asks and gives the true reply.
# It returns the reply to send, or None to hang up.
def instead(reply):
    return lambda serve: reply


def afterwards(reply):
    return lambda serve: (serve(), reply)[1]


def edited(change):
    """`change` alters the reply's JSON in place."""

    def fault(serve):
        reply = serve()
        body = json.loads(reply.content)
        change(body)
        return Reply(reply.status, body)

    return fault


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def answer(self):
        length = int(self.headers.get("Content-Length", 0))
        request = Request(self.command, self.path, self.headers, self.rfile.read(length))
        reply = self.server.owner.respond(request) if len(request.body) == length else None
        self.close_connection = reply is None or reply.cut
        if reply is None:
            return
        content = reply.content
        self.send_response(reply.status)
        headers = {"Content-Type": "application/json", "Content-Length": len(content)}
        for name, value in {**headers, **reply.headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if reply.cut else content)

    do_GET = do_POST = do_PUT = do_CONNECT = answer

    def log_message(self, *arguments):
        pass


class Listener(ThreadingHTTPServer):
    def handle_error(self, request, address):
        pass  # clients are killed on purpose


class Server:
    """A subclass lists ROUTES as {method name: "VERB /path/{}"}, and words its own errors."""

    ROUTES = {}

    def __init__(self, tls=None):
        self.log = []
        self.crashes = []
        self.faults = []
        self.lock = threading.RLock()
        self.listener = Listener(("127.0.0.1", 0), Handler)
        self.listener.owner = self
        if tls:
            self.listener.socket = tls.wrap_socket(self.listener.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.listener.server_port}"

    def __enter__(self):
        threading.Thread(target=self.listener.serve_forever, args=(60,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        # A connection wakes the listener, which then need not poll.
        stopping = threading.Thread(target=self.listener.shutdown)
        stopping.start()
        while stopping.is_alive():
            socket.create_connection(self.listener.server_address).close()
            stopping.join(0.01)
        self.listener.server_close()
        assert not self.crashes, self.crashes[0]

    def inject(self, route, fault, times=1, skip=0):
        """Lets `skip` requests for the route pass, then applies the fault. None is any route."""
        self.faults.append({"route": route, "fault": fault, "times": times, "skip": skip})

    def requests(self, route):
        return [request for request in self.log if request.route == route]

    def error(self, status, message):
        return Reply(status, {"message": message})

    def authorise(self, request):
        pass

    def match(self, request):
        line = f"{request.method} {urlsplit(request.target).path}"
        for name, pattern in self.ROUTES.items():
            if found := re.fullmatch(re.escape(pattern).replace(r"\{\}", "([^/]+)"), line):
                return name, [unquote(part) for part in found.groups()]
        return "", []

    def serve(self, request, parts):
        try:
            require(request.route, "no such path", 404)
            self.authorise(request)
            reply = getattr(self, request.route)(request, *parts)
            return reply if isinstance(reply, Reply) else Reply(200, reply)
        except Refusal as refusal:
            return self.error(refusal.status, str(refusal))
        except Exception:
            self.crashes.append(traceback.format_exc())
            return self.error(500, self.crashes[-1])

    def respond(self, request):
        with self.lock:
            request.route, parts = self.match(request)
            self.log.append(request)
            for entry in self.faults:
                if entry["route"] in (None, request.route) and entry["times"] > 0:
                    entry["skip"] -= 1
                    if entry["skip"] < 0:
                        entry["times"] -= 1
                        return entry["fault"](lambda: self.serve(request, parts))
            return self.serve(request, parts)
