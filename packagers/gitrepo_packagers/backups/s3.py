"""What is particular to S3: the meaning of its refusals, and what Object Lock asks of an upload."""

import base64
import hashlib
from typing import Any

from gitrepo_store import StorageError

_EXPIRED = ("ExpiredToken", "ExpiredTokenException", "TokenRefreshRequired")
_EXPIRED_ERRORS = ("UnauthorizedSSOTokenError", "TokenRetrievalError", "SSOTokenLoadError")
_UNKNOWN = ("InvalidAccessKeyId", "InvalidToken", "SignatureDoesNotMatch")
_UNKNOWN_ERRORS = ("NoCredentialsError", "PartialCredentialsError", "CredentialRetrievalError")


def refusal(error: BaseException, place: str) -> StorageError | None:
    """S3's answer about `place` in the user's terms, if it is one with a remedy of its own. None of them is damage."""
    cause = error.__cause__ or error  # s3fs wraps botocore's error in one of Python's
    answer = (getattr(cause, "response", None) or {}).get("Error", {}).get("Code")
    kind, facts = type(cause).__name__, {"path": place}
    if answer == "InvalidObjectState":
        return StorageError(
            f"{place} is in cold storage, and cannot be read until S3 has thawed it. Ask for that with "
            "`aws s3api restore-object`, wait until it is done, and run this again.",
            code="cold-storage",
            remedy="thaw",
            facts=facts,
        )
    if answer in _EXPIRED or kind in _EXPIRED_ERRORS:
        return StorageError(
            f"The credentials for {place} have expired. Get new ones, and run this again.",
            code="expired-credentials",
            remedy="renew-credentials",
            facts=facts,
        )
    if answer in _UNKNOWN or kind in _UNKNOWN_ERRORS:
        return StorageError(
            f"The credentials for {place} are missing or wrong: {str(error).rstrip('.')}. Check the AWS variables "
            "and files.",
            code="bad-credentials",
            remedy="renew-credentials",
            facts=facts,
        )
    if answer == "RequestTimeTooSkewed":
        return StorageError(f"{place} refuses this computer's clock. Set it right.", remedy="check-clock", facts=facts)
    if answer in ("AccessDenied", "403"):
        return StorageError(
            f"S3 denies this to these credentials at {place}: {str(error).rstrip('.')}. Check the key's rights and "
            "the bucket's policy.",
            code="storage-denied",
            remedy="check-permissions",
            facts=facts,
        )
    return None


def send_checksums(system: Any) -> None:
    """A bucket with Object Lock refuses an upload without a checksum, and botocore can be set to send none."""
    for operation in ("PutObject", "UploadPart"):
        system.s3.meta.events.register(f"before-call.s3.{operation}", _add_md5)


def _add_md5(params: dict[str, Any], **_: object) -> None:
    if "request_algorithm" not in params["context"].get("checksum", {}):  # some services take only one
        body = params["body"]
        digest = hashlib.md5(body.getvalue() if hasattr(body, "getvalue") else body, usedforsecurity=False).digest()
        params["headers"]["Content-MD5"] = base64.b64encode(digest).decode()
