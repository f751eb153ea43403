"""How a service is set up. Light to import, since the command line shows the defaults."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from xlrisk.addin.office.manifest import web_address
from xlrisk.batch.limits import Limits
from xlrisk.errors import InputError

SHORTEST_TOKEN = 16
MICROSOFTS_LIBRARY = "https://appsforoffice.microsoft.com/lib/1/hosted/office.js"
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
    cell_jobs: int = 1
    tokens: Path | None = None
    """The file with each person's token. `token` is one that all share; either opens the service."""
    access_log: Path | None = None
    certificate: Path | None = None
    key: Path | None = None
    url: str | None = None
    """The service's address as its users know it, where a proxy hides that."""
    office_js: str = MICROSOFTS_LIBRARY
    hold_seconds: float = 60

    @property
    def needs_token(self) -> bool:
        return self.token is not None or self.tokens is not None

    def __post_init__(self) -> None:
        web_address(self.office_js)
        names = [self.host, *([urlsplit(web_address(self.url)).hostname or ""] if self.url else [])]
        if self.key and not self.certificate:
            raise InputError("--key is the key of a certificate. Give --certificate too.")
        if self.token is None:
            for name in names:
                if not (self.needs_token or is_loopback(name)):
                    raise InputError(
                        f"Other machines can reach '{name}', so the service needs a token. {_CURE}\n"
                        "Or give each person their own, with 'xlrisk token add' and --tokens."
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
