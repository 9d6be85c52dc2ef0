"""A receiver of webhooks."""

import base64
import collections
import hmac
import http.server
import json
import threading
import time

from .wait import until

SECRET = "whsec_" + base64.b64encode(b"0123456789abcdef01234567").decode()


class Post(collections.namedtuple("Post", "headers body status at")):
    @property
    def event(self):
        return json.loads(self.body)

    @property
    def summary(self):
        return self.event["type"], self.event["data"]["conference"]

    def is_signed_by(self, secret):
        content = f"{self.headers['webhook-id']}.{self.headers['webhook-timestamp']}.".encode() + self.body
        digest = hmac.digest(base64.b64decode(secret.removeprefix("whsec_")), content, "sha256")
        return self.headers["webhook-signature"] == "v1," + base64.b64encode(digest).decode()


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        status = self.server.answer(json.loads(body))
        self.server.posts.append(Post(self.headers, body, status, time.monotonic()))
        self.send_response(status)
        for header in {"Content-Length": "0", **self.server.response_headers}.items():
            self.send_header(*header)
        self.end_headers()

    def log_message(self, *_):
        pass


class Receiver(http.server.ThreadingHTTPServer):
    """`answer` gives the status for an event."""

    def __init__(self, lab, answer=lambda event: 204, tls=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.answer, self.posts, self.response_headers = answer, [], {}
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}/hook"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        lab.keep(self)

    def accepted(self, count):
        """Waits for so many posts that got a 2xx, and returns all that did."""
        def found():
            posts = [post for post in self.posts if post.status < 300]
            return len(posts) >= count and posts
        return until(found, f"{count} events are accepted")

    def close(self):
        self.shutdown()
        self.server_close()
