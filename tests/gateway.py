"""A proxy that asks for a login, before a server that a test has started."""

import base64
import contextlib
import http.client
import http.server
import threading


@contextlib.contextmanager
def login_gateway(server, login, answer=lambda path, forward: forward()):
    """Gives the `host:port` at which `user:password` reaches the server's.

    `answer(path, forward)` gives a request's status and content, as `forward()` does.
    """

    class Handler(http.server.BaseHTTPRequestHandler):
        def respond(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))

            def forward():
                with contextlib.closing(http.client.HTTPConnection(server)) as behind:
                    headers = {"Content-Type": self.headers.get("Content-Type", "")}
                    behind.request(self.command, self.path, body, headers)
                    reply = behind.getresponse()
                    return reply.status, reply.read()

            status, content = 401, b""
            if (
                self.headers["Authorization"]
                == f"Basic {base64.b64encode(login.encode()).decode()}"
            ):
                status, content = answer(self.path.partition("?")[0], forward)
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = respond

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as front:
        threading.Thread(target=front.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{front.server_port}"
        finally:
            front.shutdown()
