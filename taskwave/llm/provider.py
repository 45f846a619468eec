"""Send one request to a model, through LiteLLM.

A provider's error message can contain the API key. So its text is never passed on, and LiteLLM's logs are off.
"""

import logging
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cache
from importlib.util import find_spec
from typing import Any, Literal, NamedTuple

from taskwave.llm import keys
from taskwave.llm.endpoint import Endpoint, ModelError
from taskwave.model.task import Json
from taskwave.model.text import whole
from taskwave.model.usage import Usage

# Without these, importing LiteLLM fetches a price table and loads any .env file above it.
_ENVIRONMENT = {"LITELLM_LOCAL_MODEL_COST_MAP": "True", "LITELLM_OFFLINE_MODE": "true", "LITELLM_MODE": "PRODUCTION"}
_INSTALL = "pip install 'taskwave[llm]'"

# Our wording for each of LiteLLM's exceptions, by the name of its class or of a base class.
_CAUSES = {
    "AuthenticationError": "has no API key, or refused it (401). Set its provider's key in the server's environment",
    "PermissionDeniedError": "refused access (403). Check what the API key may use",
    "NotFoundError": "was not found (404). Check its name and api_base",
    "RateLimitError": "is over its rate limit or quota (429). Try again later",
    "ContextWindowExceededError": "cannot read this much text. Shorten it, or choose a larger model",
    "ContentPolicyViolationError": "refused the request under its content policy",
    "BadRequestError": "refused the request (400). Check its name, as in provider/model, and its API key",
}
# Why an answer is not whole, by its finish_reason.
_CUTS = {
    "length": "at its limit on output tokens. Raise that limit on its server, ask for less, or choose another model",
    "content_filter": "by its provider's content filter",
}


class Answer(NamedTuple):
    text: str
    usage: Usage


class CutAnswerError(ModelError):
    """The model stopped before the end of its answer. `usage` is what the provider bills for it all the same."""

    def __init__(self, message: str, usage: Usage) -> None:
        super().__init__(message)
        self.usage = usage


# `too_long` and `refused` are about this one request. The others would stop any request.
Kind = Literal["limit", "login", "service", "start", "too_long", "refused"]


class RequestError(ModelError):
    """A request failed. `retry_after` is the number of seconds that the service asked us to wait, or 0."""

    def __init__(self, message: str, kind: Kind, retry_after: float) -> None:
        super().__init__(message)
        self.kind, self.retry_after = kind, retry_after


@cache
def load() -> Any:
    """Import and return LiteLLM, which takes seconds. Raises ModelError if it is missing or broken."""
    if find_spec("litellm") is None:
        raise ModelError(f"A model is configured, but LiteLLM is not installed: {_INSTALL}.")
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    try:
        import litellm
    except Exception as error:
        raise ModelError(f"LiteLLM failed to load ({type(error).__name__}). Reinstall it: {_INSTALL}.") from None
    litellm.suppress_debug_info = True  # or each failure prints to standard output
    for name in ("LiteLLM", "LiteLLM Router", "LiteLLM Proxy"):
        logging.getLogger(name).disabled = True
    return litellm


def complete(endpoint: Endpoint, system: str, messages: Sequence[tuple[str, str]], seconds: float) -> Answer:
    """Send the (role, text) messages and return the answer's text. It fails as `send` does."""
    turns = [{"role": role, "content": text} for role, text in (("system", system), *messages)]
    message, usage = send(endpoint, turns, seconds)
    return Answer(keys.hidden(whole(message.content or "")), usage)


def send(endpoint: Endpoint, messages: Sequence[Json], seconds: float, **options: Any) -> tuple[Any, Usage]:
    """Make one request, and block until the model answers. Returns LiteLLM's message object and the usage.

    `options`, such as `tools`, go to LiteLLM. Raises TimeoutError after `seconds`, CutAnswerError if the answer is
    not whole, and ModelError for any other failure.
    """
    litellm = load()
    try:
        address = keys.request_arguments(litellm, endpoint)
        response = litellm.completion(**address, messages=messages, timeout=seconds, max_retries=0, **options)
        choice = response.choices[0]
    except ModelError:
        raise
    except litellm.Timeout:
        raise TimeoutError from None
    except Exception as error:
        cause = _cause(error)
        if endpoint.base_from_project and isinstance(error, litellm.AuthenticationError):
            cause = "wants a key (401), and api_base in config.toml gets none. Put that address in TASKWAVE_API_BASE"
        message = keys.hidden(f"The model {endpoint.model} {cause}.")
        raise RequestError(message, _kind(litellm, error), _retry_after(error)) from None
    tokens = [getattr(getattr(response, "usage", None), f"{side}_tokens", 0) or 0 for side in ("prompt", "completion")]
    cost = response._hidden_params.get("response_cost") or 0  # where LiteLLM's manual says to read it
    usage = Usage(1, int(not cost), tokens[0], tokens[1], cost)
    if cause := _CUTS.get(choice.finish_reason, ""):
        written = f" after {tokens[1]:,} tokens" if tokens[1] else ""
        raise CutAnswerError(keys.hidden(f"The answer of the model {endpoint.model} was cut{written} {cause}."), usage)
    return choice.message, usage


def _kind(litellm: Any, error: Exception) -> Kind:
    status = getattr(error, "status_code", None) or 0
    if isinstance(error, litellm.ContextWindowExceededError) or status == 413:
        return "too_long"
    if isinstance(error, litellm.ContentPolicyViolationError):
        return "refused"
    if status in (401, 403):
        return "login"
    if status in (402, 429):
        return "limit"
    return "service" if status >= 500 else "start"


def _retry_after(error: Exception) -> float:
    """Read the Retry-After header, which holds seconds or a date."""
    response = getattr(error, "response", None)
    headers = getattr(error, "litellm_response_headers", None) or getattr(response, "headers", None) or {}
    value = str(headers.get("retry-after", ""))
    with suppress(ValueError):
        return max(0, float(value))
    with suppress(ValueError):
        return max(0, parsedate_to_datetime(value).timestamp() - time.time())
    return 0


def _cause(error: BaseException) -> str:
    for kind in type(error).__mro__:
        if kind.__name__ in _CAUSES:
            return _CAUSES[kind.__name__]
    # LiteLLM reports a failed connection as the server's 500.
    link: BaseException | None = error
    while link:
        if isinstance(link, OSError):
            return "could not be reached. Check the network and api_base"
        link = link.__cause__ or link.__context__
    status = getattr(error, "status_code", None)
    if type(error).__name__ in ("InternalServerError", "ServiceUnavailableError", "BadGatewayError"):
        return f"had a server error ({status}). Try again later"
    return f"gave no answer that could be read ({type(error).__name__}). Check its name, its API key and api_base"
