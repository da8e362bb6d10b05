"""The settings of `bpsctl`, and the part that the emulator shares."""

from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from controller.gateway.gateway_config import GatewayConfig
from controller.inputs.config import OfflineConfig
from controller.leader.leader_config import LeaderConfig
from controller.model.inventory import OwnWatts, RateSettings, Section
from controller.policies import POLICIES

DEFAULT_BROKER = "mqtt://127.0.0.1:1883"


class Mqtt(Section):
    """In a leader's user name and file names, `{team}` stands for its team."""

    base_topic: str = Field("bps", pattern=r"^[A-Za-z0-9_.-]+(/[A-Za-z0-9_.-]+)*$")
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    max_packet_bytes: int = Field(2_000_000, ge=16_384)  # a larger message goes in parts
    connect_timeout_s: float = Field(10.0, ge=0)  # for the first connection; 0 waits for ever

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("set password or password_file, not both")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class ServiceSettings(Section):
    broker: str = DEFAULT_BROKER
    mqtt: Mqtt = Mqtt()
    rate: RateSettings = RateSettings()
    watts: tuple[OwnWatts, ...] = ()
    host: str = "127.0.0.1"
    port: int | None = Field(None, ge=0, le=65535)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("broker")
    @classmethod
    def _broker_url(cls, url: str) -> str:
        parts = urlsplit(url)
        if "@" in url:
            raise ValueError("give the user and password as mqtt.username and mqtt.password, not in the URL")
        has_address = parts.hostname and parts.port != 0
        if parts.scheme not in ("mqtt", "mqtts") or not has_address or parts.path.strip("/"):
            raise ValueError(f"{url!r} is not like mqtt://HOST:PORT or mqtts://HOST:PORT")
        return url

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: object) -> object:
        return level.lower() if isinstance(level, str) else level

    @model_validator(mode="after")
    def _tls_is_used(self) -> Self:
        if (self.mqtt.ca_file or self.mqtt.cert_file) and not self.broker.startswith("mqtts:"):
            raise ValueError("mqtt.ca_file and mqtt.cert_file need an mqtts:// broker")
        return self


class Tariff(Section):
    """The user's own rates. There are no defaults, so that no report invents money."""

    price_per_kwh: float | None = Field(None, ge=0, le=1e6)
    currency: str | None = Field(None, min_length=1, max_length=12)
    co2_kg_per_kwh: float | None = Field(None, ge=0)

    @field_validator("co2_kg_per_kwh")
    @classmethod
    def _in_kilograms(cls, factor: float | None) -> float | None:
        if factor and factor > 2:
            raise ValueError(f"{factor:g} kg is more than any grid emits; for grams, divide by 1000")
        return factor


class Settings(GatewayConfig, LeaderConfig, OfflineConfig, ServiceSettings):
    policy: str = "bps"
    state_dir: Path | None = None
    sharding: Literal["ids", "compact"] = "ids"
    tariff: Tariff = Tariff()

    @field_validator("policy")
    @classmethod
    def _known_policy(cls, name: str) -> str:
        if name not in POLICIES:
            raise ValueError(f"there is no policy {name!r}; choose from {', '.join(POLICIES)}")
        return name
