"""How a service is set up. Light to import, since the command line shows the defaults."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path

from xlrisk.batch.limits import Limits
from xlrisk.errors import InputError

SHORTEST_TOKEN = 16
_USUAL_LIMITS = Limits(seconds=120)
_CURE = 'Set XLRISK_TOKEN to one, such as from: python -c "import secrets; print(secrets.token_hex())"'


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = field(default=None, repr=False)
    jobs: int = 1
    queue: int = 16
    """Uploads that may wait while every worker is busy."""
    upload_megabytes: float = 100
    upload_seconds: float = 120
    limits: Limits = _USUAL_LIMITS
    templates: Path | None = None

    def __post_init__(self) -> None:
        if self.token is None:
            if not is_loopback(self.host):
                raise InputError(
                    f"Other machines can reach '{self.host}', so the service needs a token. {_CURE}"
                )
        elif len(self.token) < SHORTEST_TOKEN or not all("!" <= letter <= "~" for letter in self.token):
            raise InputError(
                f"The token must be at least {SHORTEST_TOKEN} ASCII characters with no spaces. {_CURE}"
            )


def is_loopback(host: str) -> bool:
    """Whether only this machine answers to `host`. No name is looked up: what it points to can change."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"
