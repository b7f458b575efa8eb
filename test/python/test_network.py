import os
import signal
import socket
import subprocess
import threading
import time
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock
from urllib.parse import urlsplit

import dsshost
from support import PATIENCE, RIG, Case, scratch, start_node

OPERATOR, VIEWER = "operator-token-0123456789", "viewer-token-0123456789"
USERS = f"""<SecuritySettings><Users><User><Name>viewer</Name><Token>{VIEWER}</Token>
<Rules><Rule><Path>/rig</Path><Role>viewer</Role></Rule></Rules></User></Users></SecuritySettings>"""


class NetworkTest(Case):
    def test_tokens_and_tls(self):
        folder = scratch(self.addCleanup)
        ca, key, users = folder / "cert.pem", folder / "key.pem", folder / "users.xml"
        users.write_text(USERS)
        request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext"
        command = [*request.split(), "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", ca]
        subprocess.run(command, check=True, capture_output=True)
        security = ["--token", OPERATOR, "--security", users, "--tls-cert", ca, "--tls-key", key]
        _, url = start_node(self.addCleanup, *RIG, *security)

        self.assertIn("ca=", self.fault("DestinationUnreachable", dsshost.connect, url, token=OPERATOR).reason)
        self.fault("DestinationUnreachable", dsshost.connect, url.replace("127.0.0.1", "localhost"), ca=ca)
        self.fault("DestinationUnreachable", dsshost.connect, url.replace("https", "http"))
        self.assertIn("token=", self.fault("ActionNotSupported", dsshost.connect, url, ca=ca, token="").reason)
        self.assertEqual(self.fault("ActionNotSupported", dsshost.connect, url, ca=ca, token="wrong").status, 401)

        viewed = self.connect(url, ca=ca, token=VIEWER).service("/rig")
        self.assertEqual(self.fault("ActionNotSupported", viewed.mark).status, 403)
        with mock.patch.dict(os.environ, DSS_TOKEN=f"{OPERATOR}\r\n"), viewed.subscribe() as changes:
            rig = self.connect(url, ca=ca).service("/rig")
            rig.mark()
            self.assertEqual([next(changes).op, next(changes).op], ["replace", "mark"])
        self.assertEqual((viewed.get().Marks, rig.bake(Steps=1).Steps), (1, 1))

    def test_urls_that_cannot_be_right(self):
        for url in ("dssp.tcp://127.0.0.1:1", "http://", "http://a:word@127.0.0.1", "http://127.0.0.1/?token=word"):
            with self.assertRaises(ValueError) as caught:
                dsshost.connect(url)
            self.assertNotIn("=word", str(caught.exception).replace(":word", "=word"))

    def test_a_server_that_never_answers(self):
        with socket.create_server(("127.0.0.1", 0)) as server:
            self.fault("ResponseTimeout", dsshost.connect, f"127.0.0.1:{server.getsockname()[1]}", timeout=0.2)

    def test_a_proxy_with_a_path(self):
        class Proxy(BaseHTTPRequestHandler):
            def forward(self):
                if not self.path.startswith("/lab/one/"):
                    return self.send_error(404)
                node = HTTPConnection("127.0.0.1", port)
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                node.request(self.command, self.path[len("/lab/one") :], body, dict(self.headers))
                answer = node.getresponse()
                self.send_response_only(answer.status)
                self.end_headers()
                while chunk := answer.read1():
                    self.wfile.write(chunk)
                node.close()

            do_GET = do_POST = do_DELETE = forward

        proxy = ThreadingHTTPServer(("127.0.0.1", 0), Proxy)
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        self.addCleanup(lambda: (proxy.shutdown(), proxy.server_close()))
        public = f"http://127.0.0.1:{proxy.server_port}/lab/one/"
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        start_node(self.addCleanup, *RIG, "--public-url", public, port=port)
        node = self.connect(public)
        rig = node.service("/rig")
        self.assertIn("/rig", node.services())
        self.assertIn("/rig", self.connect(f"127.0.0.1:{port}").services())
        changes = rig.subscribe(count=1)
        rig.mark()
        self.assertEqual([each.op for each in changes], ["replace", "mark"])
        run = rig.bake.start(Steps=1, Every=60_000)
        run.cancel()
        self.fault("OperationCancelled", run.result, PATIENCE)

    def test_a_request_that_a_stall_has_made_late_never_runs(self):
        process, url = start_node(self.addCleanup, *RIG)
        rig = self.connect(url).service("/rig")

        def stalled(**options):
            process.send_signal(signal.SIGSTOP)
            threading.Timer(1.2, process.send_signal, [signal.SIGCONT]).start()
            rig.mark(**options)

        for options in ({"hold_for": 0.6}, {"timeout": 0.6}):
            self.assertIn("on the way", self.fault("ResponseTimeout", stalled, **options).reason)
            rig.mark()
        stalled(hold_for=30)
        with mock.patch("time.time", return_value=time.time() + 60):
            self.assertIn("not sent", self.fault("ResponseTimeout", stalled, hold_for=0.6).reason)
        self.assertEqual(rig.get().Marks, 3)

    def test_a_node_that_is_killed_and_returns(self):
        process, url = start_node(self.addCleanup, *RIG)
        rig = self.connect(url).service("/rig")
        plain, lasting, run = rig.subscribe(), rig.subscribe(reconnect=True), rig.bake.start(Steps=1, Every=60_000)
        process.send_signal(signal.SIGKILL)
        process.wait()
        self.fault("DestinationUnreachable", list, plain)
        self.fault("DestinationUnreachable", run.result, PATIENCE)
        self.assertIn("not sent", self.fault("DestinationUnreachable", rig.mark).reason)

        start_node(self.addCleanup, *RIG, port=urlsplit(url).port)
        with self.assertLogs("dsshost"):
            next(each for each in lasting if each.op == "gap")
        self.assertEqual(next(lasting).body.Marks, 0)
        rig.mark()
        self.assertEqual(next(lasting).op, "mark")
