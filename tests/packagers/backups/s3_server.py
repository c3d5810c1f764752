"""moto's S3 on loopback, refusing what a test asks it to. Its arguments are a port and the file of rules.

That file is JSON: a list of [method, part of the path, status, S3's error code].
"""

import json
import sys
from pathlib import Path

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Request, Response
from werkzeug.serving import run_simple

MOTO = DomainDispatcherApplication(create_backend_app)


def refusal(request):
    for method, part, status, code in json.loads(Path(sys.argv[2]).read_text()):
        if method in (request.method, "*") and part in request.path:
            return status, code
    # As AWS documents it for a bucket with Object Lock.
    has_checksum = any(
        name.lower().startswith(("content-md5", "x-amz-checksum", "x-amz-trailer")) for name, _ in request.headers
    )
    if (
        request.method == "PUT"
        and request.path.startswith("/locked-")
        and request.path.count("/") > 1
        and not has_checksum
    ):
        return 400, "InvalidRequest"
    return None


def application(environ, start_response):
    if found := refusal(request := Request(environ)):
        request.get_data()
        body = f"<Error><Code>{found[1]}</Code><Message>Refused</Message></Error>"
        return Response(body, found[0], mimetype="application/xml")(environ, start_response)
    return MOTO(environ, start_response)


if __name__ == "__main__":
    run_simple("127.0.0.1", int(sys.argv[1]), application, threaded=True)
