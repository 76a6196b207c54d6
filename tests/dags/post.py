"""A mail server on loopback, which keeps what it is sent."""

import email
import email.policy
from socketserver import StreamRequestHandler, ThreadingTCPServer
from threading import Thread
from types import SimpleNamespace


class _Clerk(StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                raw = b"".join(iter(self.rfile.readline, b".\r\n"))
                letter = email.message_from_bytes(raw, policy=email.policy.default)
                text = letter.get_body().get_content()
                kept = SimpleNamespace(to=letter["To"], subject=letter["Subject"], text=text)
                self.server.mail.append(kept)
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


class PostOffice(ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Clerk)
        self.mail, self.port = [], self.server_address[1]
        Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
