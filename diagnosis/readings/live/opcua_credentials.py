"""Who we are to an OPC UA server, and how the connection is secured: all from the environment."""

import os
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.crypto.uacrypto import x509_from_der
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from diagnosis.errors import InputError, Problem, listed

PREFIX = "DIAGNOSIS_OPCUA_"

# All are our judgement.
TIMEOUT = 10.0  # seconds for an answer
_NOTICE = timedelta(days=30)  # of a certificate's end: time to get a new one
_SESSION_MS = 60_000  # servers allow few sessions, so one that is cut off must not linger

_POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
_MODES = ("SignAndEncrypt", "Sign", "None")
_FILES = ("CERTIFICATE", "KEY", "SERVER_CERTIFICATE")
_DER = serialization.Encoding.DER


@dataclass(frozen=True)
class _Security:
    policy: str
    mode: str
    certificate: x509.Certificate
    key: bytes = field(repr=False)
    server_certificate: x509.Certificate  # the only one that is trusted


@dataclass(frozen=True)
class Credentials:
    url: str
    user: str | None
    password: str | None = field(repr=False)
    security: _Security | None

    @classmethod
    def from_environment(cls, url: str) -> "Credentials":
        _check_address(url)
        user, password = _setting("USER"), _setting("PASSWORD")
        if password and not user:
            raise InputError(f"{PREFIX}PASSWORD is set, but {PREFIX}USER is not.")
        mode = _choice("MODE", _MODES)
        asked = mode or _setting("POLICY") or any(map(_setting, _FILES))
        if password and not asked:
            raise InputError(
                f"The password could be read on the network. Set {_named(_FILES)} to encrypt the "
                f"connection, or {PREFIX}MODE=None to go without."
            )
        return cls(url, user, password, _security(mode) if asked and mode != "None" else None)

    @property
    def protection(self) -> str:
        if self.security is None:
            return "neither signed nor encrypted"
        return "signed" if self.security.mode == "Sign" else "signed and encrypted"

    def notice(self) -> str:
        """Of a certificate that will soon expire. Raises InputError once it has."""
        if not (security := self.security):
            return ""
        both = {_FILES[0]: security.certificate, _FILES[2]: security.server_certificate}
        return "".join(_notice(*named) for named in both.items())

    async def check_server(self) -> None:
        """Ask the server what it offers, as a failed handshake would not say what was wrong."""
        try:
            endpoints = await Client(self.url, TIMEOUT).connect_and_get_server_endpoints()
        except (ua.UaError, AssertionError, ConnectionError):
            return  # it tells nothing without security, or the handshake will fail likewise
        offered = {
            _offer(e.SecurityPolicyUri.rpartition("#")[2], e.SecurityMode.name): e
            for e in endpoints
        }
        if not (security := self.security):
            if offered and "None" not in offered:
                cause = f"it demands a secure connection, and offers {listed(offered)}"
                raise InputError(f"{cause}. Set {_named(_FILES)}")
            return
        if not (endpoint := offered.get(wanted := _offer(security.policy, security.mode))):
            cause = f"it offers {listed(offered)}, but not {wanted}"
            raise InputError(f"{cause}. Set {_named(('POLICY', 'MODE'))}")
        # The certificates of its issuers may follow its own.
        shown = endpoint.ServerCertificate
        if shown and not shown.startswith(security.server_certificate.public_bytes(_DER)):
            raise InputError(
                "its certificate is not the trusted one, but has the thumbprint "
                f"{_thumbprint(x509_from_der(shown))}. If it was replaced, get the new one from "
                f"the server's administrator, so that {PREFIX}SERVER_CERTIFICATE is its own"
            )

    @property
    def distrust(self) -> str:
        """Why a handshake fails, once the server's certificate and offer are known to be right."""
        assert self.security
        return (
            f"it does not accept our certificate, with the thumbprint "
            f"{_thumbprint(self.security.certificate)}. Have the server trust {PREFIX}CERTIFICATE"
        )

    async def client(self) -> Client:
        """A new one, not yet connected."""
        # The watchdog's interval is also how long it waits for an answer, by default just 1 s.
        client = Client(self.url, timeout=TIMEOUT, watchdog_intervall=TIMEOUT)
        client.name = client.description = "plant-diagnosis"
        client.session_timeout = _SESSION_MS
        if self.user:
            client.set_user(self.user)
            client.set_password(self.password or "")
        if security := self.security:
            client.application_uri = _uris(security.certificate)[0]
            await client.set_security(
                getattr(security_policies, f"SecurityPolicy{security.policy}"),
                security.certificate.public_bytes(_DER),
                security.key,
                server_certificate=security.server_certificate.public_bytes(_DER),
                mode=ua.MessageSecurityMode[security.mode],
            )
        return client


def _check_address(url: str) -> None:
    if "@" in url:  # it is not repeated, as it may hold a password
        raise InputError(f"Give the user in {_named(('USER', 'PASSWORD'))}, not in the address.")
    try:
        parts = urlsplit(url)
        complete = bool(parts.hostname and parts.port)
    except ValueError:
        complete = False
    if not complete:
        raise InputError(f"{url} is not a server's address. Write it as opc.tcp://HOST:4840.")


def _security(mode: str | None) -> _Security:
    if lacking := tuple(name for name in _FILES if not _setting(name)):
        raise InputError(f"A signed or encrypted connection also needs {_named(lacking)}.")
    certificate, key = _certificate("CERTIFICATE"), _key()
    if certificate.public_key() != key.public_key():
        raise _wrong("KEY", f"does not belong to {PREFIX}CERTIFICATE.")
    if not _uris(certificate):
        raise _wrong("CERTIFICATE", "needs a URI in its subjectAltName, to name this program.")
    plain = key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    policy = _choice("POLICY", _POLICIES) or _POLICIES[0]
    return _Security(policy, mode or _MODES[0], certificate, plain, _certificate(_FILES[2]))


def _certificate(name: str) -> x509.Certificate:
    raw = _content(name)
    load = x509.load_pem_x509_certificate if _is_pem(raw) else x509.load_der_x509_certificate
    try:
        certificate = load(raw)
    except ValueError:
        raise _wrong(name, "is not a certificate in PEM or DER form.") from None
    _notice(name, certificate)
    return certificate


def _notice(name: str, certificate: x509.Certificate) -> str:
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if end < (now := datetime.now(UTC)):
        raise _wrong(name, f"is a certificate that expired on {end:%Y-%m-%d}.")
    if start > now + timedelta(days=1):  # clocks differ, and some take local time for UTC
        raise _wrong(name, f"is a certificate that is not valid until {start:%Y-%m-%d}.")
    return f" {PREFIX}{name} expires on {end:%Y-%m-%d}." if end < now + _NOTICE else ""


def _thumbprint(certificate: x509.Certificate) -> str:
    """As servers show it."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def _offer(policy: str, mode: str) -> str:
    return "None" if policy == "None" else f"{policy.replace('_', '')} ({mode})"


def _key() -> Any:
    raw, password = _content("KEY"), _setting("KEY_PASSWORD")
    load = (
        serialization.load_pem_private_key if _is_pem(raw) else serialization.load_der_private_key
    )
    try:
        return load(raw, password.encode() if password else None)
    except (ValueError, TypeError):
        cause = f"is not a private key in PEM or DER form, or {PREFIX}KEY_PASSWORD is wrong."
        raise _wrong("KEY", cause) from None


def _uris(certificate: x509.Certificate) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
    except x509.ExtensionNotFound:
        return []
    return names.value.get_values_for_type(x509.UniformResourceIdentifier)


def _content(name: str) -> bytes:
    try:
        return Path(_setting(name) or "").read_bytes()
    except OSError as error:
        raise _wrong(name, f"cannot be read: {error.strerror}.") from None


def _is_pem(raw: bytes) -> bool:
    return b"-----BEGIN" in raw


def _choice(name: str, choices: tuple[str, ...]) -> str | None:
    if (given := _setting(name)) is None:
        return None
    for choice in choices:
        if choice.lower() == given.lower().replace("_", ""):
            return choice
    raise InputError(f"{PREFIX}{name} is {listed(choices, 'or')}, not {given}.")


def _setting(name: str) -> str | None:
    return os.environ.get(PREFIX + name) or None


def _named(names: tuple[str, ...]) -> str:
    return listed(PREFIX + name for name in names)


def _wrong(name: str, cause: str) -> InputError:
    return InputError(Problem(f"{PREFIX}{name} {cause}", _setting(name)))
