"""Which model the user has configured, and where it may be reached."""

import os
import re
from typing import NamedTuple

from taskwave.model.settings import Settings

# Deliberately strict, so that no URL parser can find a different host in a URL that matches.
_THIS_MACHINE = re.compile(r"https?://(localhost|127(\.[0-9]{1,3}){3}|\[::1\])(:[0-9]+)?(/[\w./-]*)?", re.IGNORECASE)
# Some providers take their host from a model that is given as a URL or an ARN.
_NAMES_A_HOST = re.compile(r"//|arn:|[\\%#?]", re.IGNORECASE)
_BASE_IGNORED = (
    "api_base in .taskwave/config.toml was not used, because the model comes from TASKWAVE_MODEL or a flag. "
    "To use that address, put it in TASKWAVE_API_BASE."
)


class ModelError(Exception):
    """Why a model gave no answer, as a sentence that is safe to show."""


class Endpoint(NamedTuple):
    """A model's name, its server's URL if that is not the provider's default, and who chose each."""

    model: str
    api_base: str | None
    model_from_project: bool = False
    base_from_project: bool = False
    warning: str | None = None  # says which setting was left out, and why


def configured(settings: Settings, *, trusted: bool, model: str | None = None) -> Endpoint | None:
    """Return the configured model, or None. Environment variables override the settings.

    `model` is one that the user named on the command line. It counts as TASKWAVE_MODEL would.

    A project's settings may come from a git clone. So unless they are `trusted`, they may name no host but this
    machine, and no host at all for the environment's model. `keys.py` decides which key the endpoint gets.
    """
    own_model, own_base = (os.environ.get(name, "").strip() for name in ("TASKWAVE_MODEL", "TASKWAVE_API_BASE"))
    own_model = (model or "").strip() or own_model
    model, base = own_model or (settings.model or "").strip(), own_base or (settings.api_base or "").strip()
    if not model:
        return None
    model_from_project = not (trusted or own_model)
    base_from_project = bool(base) and not (trusted or own_base)
    if base_from_project and own_model:
        return Endpoint(model, None, warning=_BASE_IGNORED)
    if model_from_project and _NAMES_A_HOST.search(model):
        raise _untrusted("model", "TASKWAVE_MODEL")
    if base and not base.lower().startswith(("http://", "https://")):
        name = "TASKWAVE_API_BASE" if own_base else "api_base in config.toml"
        raise ModelError(f"The model was not called: {name} must start with http:// or https://.")
    if base_from_project and not _THIS_MACHINE.fullmatch(base):
        raise _untrusted("api_base", "TASKWAVE_API_BASE")
    return Endpoint(model, base or None, model_from_project, base_from_project)


def _untrusted(setting: str, variable: str) -> ModelError:
    return ModelError(
        f"The model was not called: {setting} in .taskwave/config.toml names another host, which would get the "
        f"plan's text. A user who trusts that host can put the same value in {variable}."
    )
