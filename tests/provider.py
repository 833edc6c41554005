"""An OpenID Connect provider on loopback, which signs in whoever `claims` describes."""

import json
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.claims = {"sub": "1", "preferred_username": "newcomer"}
        self.down = False
        Thread(target=self.serve_forever, args=[0.01], daemon=True).start()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, claims, asked = self.server.url, self.server.claims, urlsplit(self.path)
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if asked.path == "/authorization":
            query = dict(parse_qsl(asked.query))
            self.send_response(302)
            self.send_header("Location", f"{query['redirect_uri']}?{urlencode({'code': 1, 'state': query['state']})}")
            self.end_headers()
            return
        endpoints = {f"{name}_endpoint": f"{url}/{name}" for name in ("authorization", "token", "userinfo")}
        identity = jwt.encode({"iss": url, "aud": "uqweb", "exp": int(time.time()) + 600, **claims}, "k" * 32)
        answers = {
            "/.well-known/openid-configuration": {"issuer": url, "jwks_uri": f"{url}/keys", **endpoints},
            "/token": {"access_token": "access", "id_token": identity},
            "/userinfo": claims,
        }
        self.send_response(503 if self.server.down else 200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(answers.get(asked.path)).encode())

    do_POST = do_GET

    def log_message(self, *args):
        """Keeps the tests' output clean."""
