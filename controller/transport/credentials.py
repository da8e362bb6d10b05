"""A client's user name, password and TLS context, from the settings."""

import ssl
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from controller.errors import UserError
from controller.io.files.text import read_text
from controller.settings.schema import ServiceSettings
from controller.wire.topics import escape

# Stands for `{team}` while a daemon has yet to learn its teams. No escaped id has an @ in it.
ROSTER = "@roster"


@dataclass(frozen=True)
class Credentials:
    username: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


def credentials_for(settings: ServiceSettings, team: str | None) -> Credentials:
    def own(text: object) -> str:
        if "{team}" in str(text) and team is None:
            raise UserError(f"{text} has {{team}} in it, which only `bpsctl leader` can fill in")
        return str(text).replace("{team}", escape(team or ""))

    mqtt = settings.mqtt
    password = mqtt.password.get_secret_value() if mqtt.password else None
    if mqtt.password_file:
        password = read_password(Path(own(mqtt.password_file)))
    files = (own(path) if path else None for path in (mqtt.ca_file, mqtt.cert_file, mqtt.key_file))
    tls = _tls(*files) if settings.broker.startswith("mqtts:") else None
    return Credentials(own(mqtt.username) if mqtt.username else None, password, tls)


def read_password(path: Path) -> str:
    password = read_text(path, max_mb=1).strip("\n")
    if not password or "\n" in password or len(password) > 1024:
        raise UserError(f"{path} should hold one password, on one line")
    return password


@lru_cache(maxsize=4)
def _tls(ca_file: str | None, cert_file: str | None, key_file: str | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise UserError(f"cannot use {ca_file} as mqtt.ca_file: {error.strerror}") from None
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, password="")
        except OSError as error:
            files = " and ".join(filter(None, (cert_file, key_file)))
            raise UserError(
                f"cannot use {files} as a client certificate and its key: {error.strerror}"
            ) from None
    return context
