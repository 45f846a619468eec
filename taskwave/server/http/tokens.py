"""The two bearer tokens: where they come from, and which one a request holds."""

import hmac
import logging
import os
import re
import secrets
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from taskwave.model.errors import TaskwaveError
from taskwave.service.core.folder import refuse_committed_links
from taskwave.service.core.locate import Location

logger = logging.getLogger("taskwave")

FULL_VARIABLE = "TASKWAVE_HTTP_TOKEN"
READ_VARIABLE = "TASKWAVE_HTTP_READ_TOKEN"
_FILE = "http-token"
_FITS_A_HEADER = re.compile(r"[!-~]{1,1000}")
_SAFE_LENGTH = 16


@dataclass(frozen=True, repr=False)
class Tokens:
    """The token that allows everything, and the token that allows only reading."""

    full: str
    read_only: str
    source: str  # the variable or file that holds the full token; safe to print

    def is_read_only(self, authorization: str) -> bool | None:
        """True if an Authorization header has the read-only token, False for the full token, and None for neither."""
        scheme, _, given = authorization.strip().partition(" ")
        if scheme.lower() == "bearer":
            for token, read_only in ((self.full, False), (self.read_only, True)):
                if hmac.compare_digest(given.strip().encode(), token.encode()):
                    return read_only
        return None


def load(location: Location) -> Tokens:
    """Read the tokens from the environment, or else from the project's token file, which is created on first use."""
    if given := os.environ.get(FULL_VARIABLE, "").strip():
        full, source = _checked(given, FULL_VARIABLE), FULL_VARIABLE
    else:
        path = location.folder / _FILE
        full, source = _checked(_from_file(location, path), str(path)), str(path)
    # The read-only token is a one-way hash of the full token. Servers that share the full token therefore share both,
    # and replacing it revokes both.
    derived = hmac.new(full.encode(), b"taskwave read-only", "sha256").hexdigest()[:40]
    read_only = _checked(os.environ.get(READ_VARIABLE, "").strip() or f"read-{derived}", READ_VARIABLE)
    if read_only == full:
        raise TaskwaveError("invalid_input", f"{READ_VARIABLE} equals the full token.", "Give it another value.")
    return Tokens(full, read_only, source)


def _checked(token: str, source: str) -> str:
    if not _FITS_A_HEADER.fullmatch(token):
        raise TaskwaveError(
            "invalid_input",
            f"The token in {source} must be 1 to 1,000 ASCII characters with no spaces.",
            "Replace it, or remove it.",
        )
    if len(token) < _SAFE_LENGTH:
        logger.warning("The token in %s is short enough to guess. Use %d characters or more.", source, _SAFE_LENGTH)
    return token


def _from_file(location: Location, path: Path) -> str:
    refuse_committed_links(location.folder, path)
    try:
        if not path.exists():
            location.make_folder()
            _create(path)
        # This also catches a token that came with a clone: git checks files out readable by all.
        if os.name == "posix" and path.stat().st_mode & 0o077:
            raise TaskwaveError(
                "invalid_input",
                f"Other users can open {path}, so its token is no secret.",
                f"Delete the file to get a new one, or set {FULL_VARIABLE}.",
            )
        return path.read_text(encoding="utf-8", errors="replace").strip()
    except OSError as error:
        raise TaskwaveError(
            "invalid_input", f"Cannot keep a token in {path}: {error.strerror}.", f"Mend that, or set {FULL_VARIABLE}."
        ) from None


def _create(path: Path) -> None:
    """Create the token file atomically, readable only by its owner. If two servers race, the first one wins."""
    descriptor, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(descriptor, "w") as file:
            file.write(secrets.token_hex(24) + "\n")
        try:
            os.link(draft, path)
        except OSError:
            if not path.exists():  # a file system without hard links
                os.replace(draft, path)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)
