"""The HTTP client's guards. Every address is a loopback server that the test starts."""

import gzip
import json
import re
import socket
import ssl
import subprocess

import pytest
from harness import BUILD, quark
from provider_runs import Run
from standins import IBM, IonQ
from standins.ibm import CRN, KEY
from standins.server import Reply, Server, edited, instead


class Storage(Server):
    """Another host, which serves whatever results the stand-in for IonQ would."""

    ROUTES = {"result": IonQ.ROUTES["result"]}

    def __init__(self, ionq=None):
        super().__init__()
        self.result = ionq and ionq.result


@pytest.fixture(params=[IBM, IonQ], ids=["ibm", "ionq"])
def server(request):
    with request.param() as server:
        yield server


@pytest.fixture
def ionq():
    with IonQ() as server:
        yield server


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """A self-signed certificate for 127.0.0.1, and a server's TLS context with it."""
    path = tmp_path_factory.mktemp("tls") / "loopback.pem"
    options = "-x509 -newkey ed25519 -nodes -days 1 -subj /CN=x -addext subjectAltName=IP:127.0.0.1"
    key = path.with_suffix(".key")
    command = ["openssl", "req", *options.split(), "-keyout", key, "-out", path]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path, key)
    return str(path), context


def list_devices(server, status=0, **environment):
    environment = {**server.environment, "QUARK_WAIT_SCALE": "0.001", **environment}
    return quark("backends", server.spec.split(":")[0], env=environment, status=status)


def assert_anonymous(requests, run):
    assert requests
    for request in requests:
        assert "Authorization" not in request.headers
        run.assert_no_secret(f"{request.target} {request.headers}".encode())


def test_a_certificate_must_be_trusted_and_name_the_host(certificate):
    path, context = certificate
    with IonQ(tls=context) as server:
        assert "not trusted" in list_devices(server, status=1).stderr
        other_name = f"{server.url}/v0.4".replace("127.0.0.1", "localhost")
        result = list_devices(server, status=1, CURL_CA_BUNDLE=path, IONQ_API_URL=other_name)
        assert "not trusted" in result.stderr
        assert not server.log
        assert "qpu.forte-1" in list_devices(server, CURL_CA_BUNDLE=path).stdout


def test_https_goes_through_the_environments_proxy(certificate):
    path, context = certificate
    with IonQ(tls=context) as server, Server() as proxy:
        proxied = {"CURL_CA_BUNDLE": path, "HTTPS_PROXY": proxy.url}
        assert "could not connect" in list_devices(server, status=1, **proxied).stderr
        assert {request.method for request in proxy.log} == {"CONNECT"} and not server.log
        list_devices(server, NO_PROXY="127.0.0.1", **proxied)


def test_a_saved_accounts_proxy_and_certificate_are_used_or_said_not_to_be(certificate, tmp_path):
    path, context = certificate
    saved = tmp_path / ".qiskit" / "qiskit-ibm.json"
    saved.parent.mkdir()
    with IBM(tls=context) as server, Server() as proxy:
        addresses = {name: url for name, url in server.environment.items() if "URL" in name}

        def sign_in(status, **settings):
            account = {"channel": "ibm_quantum_platform", "token": KEY, "instance": CRN}
            saved.write_text(json.dumps({"mine": account | settings}))
            home = {**addresses, "HOME": str(tmp_path), "QUARK_WAIT_SCALE": "0.001"}
            return quark("backends", "ibm", env=home, status=status).stderr

        urls = {"https": proxy.url.replace("//", "//me:open-sesame@")}
        message = sign_in(1, proxies={"urls": urls, "username_ntlm": "me"}, verify=str(path))
        assert "NTLM credentials are ignored" in message and "open-sesame" not in message
        assert {request.method for request in proxy.log} == {"CONNECT"} and not server.log
        message = sign_in(1, verify=False)
        assert "verify=False is ignored" in message and "not trusted" in message
        assert not sign_in(0, verify=str(path))


def test_plain_http_never_shows_a_proxy_its_credentials(server):
    with Server() as proxy:
        list_devices(server, http_proxy=proxy.url, ALL_PROXY=proxy.url)
        assert not proxy.log


def test_a_redirect_to_another_host_is_followed_without_credentials(ionq, tmp_path):
    with Storage(ionq) as storage:

        def redirect(serve):
            place = f"{storage.url}{ionq.log[-1].target}?signature=for-one-reader"
            return Reply(302, headers={"Location": place})

        ionq.inject("result", redirect, times=999)
        run = Run(ionq, tmp_path)
        assert "for-one-reader" not in run.start("--verbose").stderr
        run.assert_near_exact()
        assert_anonymous(storage.log, run)


def test_a_result_link_to_another_host_is_followed_without_credentials(ionq, tmp_path):
    with Storage(ionq) as storage:
        ionq.formats, ionq.link_base = ["histogram"], storage.url
        run = Run(ionq, tmp_path)
        run.start()
        run.assert_near_exact()
        assert_anonymous(storage.log, run)


def test_a_redirect_within_the_host_keeps_its_credentials_but_cannot_loop():
    with IBM() as server:
        moved = instead(Reply(307, headers={"Location": "/api/v1/backends"}))
        server.inject("backends", moved, times=2)
        list_devices(server)
        server.inject("backends", moved, times=99)
        assert "307" in list_devices(server, status=1).stderr


@pytest.mark.parametrize(("provider", "route"), [(IBM, "token"), (IBM, "submit"), (IonQ, "submit")])
def test_a_post_is_never_redirected(provider, route, tmp_path):
    with provider() as server, Storage() as other:
        server.inject(route, instead(Reply(307, headers={"Location": other.url})), times=99)
        assert Run(server, tmp_path).start(status=None).returncode in (1, 3)
        assert not other.log


def test_credentials_that_come_back_are_masked_everywhere(server, tmp_path):
    def secrets():
        return " ".join([server.secrets[0], *server.log[-1].headers.values()])

    server.inject("submit", lambda serve: server.error(429, f"Too many from {secrets()}"))
    server.inject("status", edited(lambda job: job.update(user=secrets())), times=999)
    if isinstance(server, IBM):
        server.inject("result", edited(lambda result: result.update(user=secrets())), times=999)
    server.inject("backend", edited(lambda device: device.update(user=secrets())), times=999)
    run = Run(server, tmp_path)
    trace = run.start("--verbose").stderr
    assert "Too many from ***" in trace and f"POST {server.url}" in trace
    replies = b"".join(run.stored_replies())
    assert b'"user": "***' in replies
    run.assert_no_secret(replies + run.path.read_bytes())


def test_a_credential_cannot_add_a_header(server):
    for name in server.environment.keys() & {"IONQ_API_KEY", "QISKIT_IBM_INSTANCE"}:
        value = server.environment[name]
        result = list_devices(server, status=2, **{name: f"{value}\r\nX-Added: 1"})
        assert name in result.stderr and value not in result.stderr and not server.log
        list_devices(server, **{name: f"{value}\r\n"})


def test_a_key_that_the_token_service_quotes_is_masked():
    with IBM() as server:
        server.inject("token", lambda serve: Reply(400, server.log[-1].body))
        assert re.search(r"apikey=\*+\)", list_devices(server, status=1).stderr)


def test_a_token_cannot_add_a_header():
    with IBM() as server:
        server.inject("token", edited(lambda grant: grant.update(access_token="a\r\nX-Added: 1")))
        assert "no usable token" in list_devices(server, status=1).stderr
        assert not server.requests("backends")


@pytest.mark.parametrize("compressed", [False, True])
def test_a_reply_is_capped(ionq, compressed):
    body = b" " * (33 << 20)
    zipped = (
        Reply(200, gzip.compress(body, 1), {"Content-Encoding": "gzip"}) if compressed else None
    )
    ionq.inject("backends", instead(zipped or Reply(200, body)))
    assert "larger than the limit" in list_devices(ionq, status=1).stderr


def test_reads_back_off_and_honour_retry_after(ionq):
    ionq.inject("backends", instead(Reply(429, headers={"Retry-After": "20"})))
    ionq.inject("backends", instead(Reply(503)), times=99)
    assert "HTTP 503" in list_devices(ionq, status=1, QUARK_WAIT_SCALE="0.01").stderr
    times = [request.time for request in ionq.log]
    waits = [(later - first) / 0.01 for first, later in zip(times, times[1:], strict=False)]
    assert len(waits) == 5 and waits[0] >= 20
    assert all(wait >= 0.25 * 2**attempt for attempt, wait in enumerate(waits))


def test_a_server_that_is_not_there_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{closed.getsockname()[1]}/v0.4"
        environment = {"IONQ_API_URL": address, "QUARK_WAIT_SCALE": "0.001"}
        assert "could not connect" in quark("backends", "ionq", env=environment, status=1).stderr


@pytest.mark.parametrize(
    ("probe", "words"),
    [("silence", "no answer for 0.2 seconds"), ("slow_submission", "unclear: .*for 900 seconds")],
    ids=["read", "submission"],
)
def test_a_silent_server_times_out(probe, words):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        command = [
            BUILD / "tests" / f"probe_{probe}",
            f"http://127.0.0.1:{silent.getsockname()[1]}",
        ]
        assert re.search(words, subprocess.check_output(command, text=True, timeout=60))
