"""Which model the user has configured, and where it may be reached."""

import os
import re
from typing import NamedTuple

from taskwave.model.settings import Settings

# Deliberately strict, so that no URL parser can find a different host in a URL that matches.
_THIS_MACHINE = re.compile(r"https?://(localhost|127(\.[0-9]{1,3}){3}|\[::1\])(:[0-9]+)?(/[\w./-]*)?", re.IGNORECASE)
# Some providers take their host from a model that is given as a URL or an ARN.
_NAMES_A_HOST = re.compile(r"//|arn:|[\\%#?]", re.IGNORECASE)


class ModelError(Exception):
    """Why a model gave no answer, as a sentence that is safe to show."""


class Endpoint(NamedTuple):
    """A model's name, and its server's URL if that is not the provider's default."""

    model: str
    api_base: str | None


def configured(settings: Settings, *, trusted: bool) -> Endpoint | None:
    """Return the configured model, or None. Environment variables override the settings.

    A project's settings may come from a git clone, and the user's API key is sent to the host that they name.
    So unless they are `trusted`, naming any host but this machine raises ModelError.
    """
    own_model, own_base = (os.environ.get(name, "").strip() for name in ("TASKWAVE_MODEL", "TASKWAVE_API_BASE"))
    model, base = own_model or (settings.model or "").strip(), own_base or (settings.api_base or "").strip()
    if not model:
        return None
    if not (trusted or own_model) and _NAMES_A_HOST.search(model):
        raise _untrusted("model", "TASKWAVE_MODEL")
    if base and not base.lower().startswith(("http://", "https://")):
        name = "TASKWAVE_API_BASE" if own_base else "api_base in config.toml"
        raise ModelError(f"The model was not called: {name} must start with http:// or https://.")
    if base and not (trusted or own_base or _THIS_MACHINE.fullmatch(base)):
        raise _untrusted("api_base", "TASKWAVE_API_BASE")
    return Endpoint(model, base or None)


def _untrusted(setting: str, variable: str) -> ModelError:
    return ModelError(
        f"The model was not called: {setting} in .taskwave/config.toml names another host, which would get the "
        f"user's key. A user who trusts that host can put the same value in {variable}."
    )
