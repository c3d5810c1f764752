"""OpenSSH's keys, and a timestamp authority that is OpenSSL behind a port on loopback."""

import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

SETTINGS = """
[tsa]
default_tsa = own
[own]
serial = serial
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256, sha512
ess_cert_id_alg = sha256
[signer]
extendedKeyUsage = critical, timeStamping
keyUsage = critical, digitalSignature
"""


def run(command, folder, **options):
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True, **options)


def make_key(path, options="-t ed25519 -N ''"):
    """Also writes NAME.signers, which allows it as `archive`."""
    run(f"ssh-keygen -q {options} -f {path.name}", path.parent, check=True)
    path.with_suffix(".signers").write_text("archive " + path.with_suffix(".pub").read_text())
    return path


def write_key(path):
    """For tests that need some key, and not OpenSSH."""
    form = (serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption())
    path.write_bytes(Ed25519PrivateKey.generate().private_bytes(*form))
    return path


class Authority:
    """`root` is its certificate. Set `answer` to a status and a body to have it fail."""

    def __init__(self, folder):
        self.folder, self.root, self.answer, self.asked = folder, folder / "root.pem", None, []
        (folder / "tsa.cnf").write_text(SETTINGS)
        key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        # The signer's is the longer, so that openssl lists the certificates unsorted, as many authorities do.
        for command in (
            f"req -x509 {key} -keyout root.key -out root.pem -subj /CN=Root -days 36500",
            f"req {key} -keyout signer.key -out signer.csr -subj '/CN=Stamps/O={'x' * 60}/OU={'y' * 60}'",
            "x509 -req -in signer.csr -CA root.pem -CAkey root.key -days 36500 -extfile tsa.cnf -extensions signer "
            "-out signer.pem",
        ):
            run(f"openssl {command}", folder, check=True)

    def reply(self, query):
        self.asked.append(query)
        (self.folder / "query").write_bytes(query)
        options = "-config tsa.cnf -signer signer.pem -inkey signer.key -chain root.pem"
        run(f"openssl ts -reply {options} -queryfile query -out reply", self.folder, check=True)
        return self.answer or (200, (self.folder / "reply").read_bytes())

    @contextmanager
    def serving(self):
        authority = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                status, body = authority.reply(self.rfile.read(int(self.headers["Content-Length"])))
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        with HTTPServer(("127.0.0.1", 0), Handler) as server:
            self.url = f"http://127.0.0.1:{server.server_port}/"
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
            try:
                yield self
            finally:
                server.shutdown()
