"""An OpenID Connect provider, asked through Authlib. Nothing contacts it before someone signs in."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from gitrepo_store import AccessError, InputError, Settings
from gitrepo_store.access.tokens import Token
from gitrepo_store.errors import missing_extra
from gitrepo_store.model.settings import OidcSettings
from gitrepo_store.model.times import now
from gitrepo_store.util.warnings import warn

_ISSUER = r"https://[^/?#\s]+[^?#\s]*|http://(localhost|127(\.[0-9]+){3}|\[::1\])(:[0-9]+)?(/[^?#\s]*)?"


def provider_of(settings: Settings) -> "Provider | None":
    return Provider(settings.oidc) if settings.oidc else None


class Provider:
    def __init__(self, settings: OidcSettings) -> None:
        if not all(map(find_spec, ("authlib", "requests"))):
            raise missing_extra("oidc", "Signing in through the provider in gitrepo.toml")
        if not re.fullmatch(_ISSUER, settings.issuer):
            raise InputError(
                f"The issuer under [oidc], {settings.issuer!r}, must be an address that begins with https://."
            )
        from authlib.integrations.base_client import BaseApp, OAuth2Mixin, OpenIDMixin
        from authlib.integrations.requests_client import OAuth2Session

        self.name, self._settings = settings.name, settings
        kind = type("Client", (OAuth2Mixin, OpenIDMixin, BaseApp), {"client_cls": OAuth2Session})
        self._client = kind(
            None,
            client_id=settings.client_id,
            client_secret=os.environ.get("GITREPO_OIDC_SECRET") or None,
            server_metadata_url=f"{settings.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={
                "scope": " ".join(dict.fromkeys(("openid", *settings.scopes))),
                "code_challenge_method": "S256",
                "default_timeout": 15,
            },
        )

    def begin(self, callback: str) -> dict[str, str]:
        """The `url` to send a browser to, and the `state`, `nonce` and `code_verifier` that it must bring back."""
        with self._asking():
            return dict(self._client.create_authorization_url(callback))

    def finish(self, callback: str, code: str, begun: Mapping[str, str]) -> Token:
        """Who has signed in, as the pattern for their tokens."""
        with self._asking() as metadata:
            answer = self._client.fetch_access_token(callback, code=code, code_verifier=begun["code_verifier"])
            claims = dict(self._client.parse_id_token(answer, begun["nonce"]))
            if "userinfo_endpoint" in metadata:  # some providers name the groups only there
                more = self._client.get(metadata["userinfo_endpoint"], token=answer)
                more.raise_for_status()
                if more.json()["sub"] != claims["sub"]:
                    raise ValueError("its userinfo is of another person than its ID token")
                # Both speak of one address, or a verified one would vouch for the other.
                claims |= ({"email_verified": False} if "email" in more.json() else {}) | more.json()
            return self._holder(claims)

    def _holder(self, claims: Mapping[str, Any]) -> Token:
        issuer, subject = self._settings.issuer, claims["sub"]
        if not (isinstance(subject, str) and subject and subject.isprintable() and subject == subject.strip()):
            raise ValueError("its `sub` is not printable text")
        person = f"oidc:{issuer.partition('://')[2].rstrip('/')}/{subject}"
        email = claims.get("email") if claims.get("email_verified") is True else None
        email = email if isinstance(email, str) and re.fullmatch(r"[^\s<>:@]+@[^\s<>:@]+", email) else None
        # People choose their own names, so the history also records what they cannot choose.
        name = _plain(claims.get("name") or claims.get("preferred_username") or subject)
        named = claims.get(self._settings.groups_claim) or ()
        groups = tuple(
            g for g in ([named] if isinstance(named, str) else named) if isinstance(g, str) and g.isprintable()
        )
        return Token(
            id="", name=person, role="reader", groups=groups, created=now(), issuer=issuer, email=email,
            full_name=f"{name} <{email or person}>",
        )  # fmt: skip

    @contextmanager
    def _asking(self) -> Iterator[Mapping[str, Any]]:
        try:
            metadata = self._client.load_server_metadata()
            if str(metadata.get("issuer")).rstrip("/") != self._settings.issuer.rstrip("/"):
                raise ValueError(f"it calls itself {metadata.get('issuer')!r}, and not as gitrepo.toml does")
            yield metadata
        except Exception as error:  # Authlib, requests and the token's checks each have errors of their own
            warn("sign-in-failed", f"A sign-in through {self._settings.issuer} failed: {error!r:.500}")
            told = "The sign-in could not be completed. Try again. The cause is in the server's log."
            raise AccessError(told, code="sign-in-failed") from None


def _plain(text: object) -> str:
    return " ".join("".join(c if c.isprintable() and c not in "<>" else " " for c in str(text)).split())[:100]
