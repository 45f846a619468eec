"""Send one request to a model, through LiteLLM.

A provider's error message can contain the API key. So its text is never passed on, and LiteLLM's logs are off.
"""

import logging
import os
import re
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

from taskwave.llm.endpoint import Endpoint, ModelError
from taskwave.model.text import whole
from taskwave.model.usage import Usage

# Without these, importing LiteLLM fetches a price table and loads any .env file above it.
_ENVIRONMENT = {"LITELLM_LOCAL_MODEL_COST_MAP": "True", "LITELLM_OFFLINE_MODE": "true", "LITELLM_MODE": "PRODUCTION"}
_INSTALL = "pip install 'taskwave[llm]'"
_SECRET = re.compile(r"API_?KEY|ACCESS_KEY|_TOKEN|SECRET", re.IGNORECASE)
_SHORTEST_SECRET = 8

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


class Answer(NamedTuple):
    text: str
    usage: Usage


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
    """Send the (role, text) messages and block until the model answers.

    Raises TimeoutError after `seconds`, and ModelError for any other failure.
    """
    litellm = load()
    try:
        response = litellm.completion(
            **_address(litellm, endpoint),
            messages=[{"role": role, "content": text} for role, text in (("system", system), *messages)],
            timeout=seconds,
            max_retries=0,
        )
        text = response.choices[0].message.content or ""
    except litellm.Timeout:
        raise TimeoutError from None
    except Exception as error:
        raise ModelError(_without_secrets(f"The model {endpoint.model} {_cause(error)}.")) from None
    tokens = [getattr(getattr(response, "usage", None), f"{side}_tokens", 0) or 0 for side in ("prompt", "completion")]
    cost = response._hidden_params.get("response_cost") or 0  # where LiteLLM's manual says to read it
    return Answer(_without_secrets(whole(text)), Usage(1, int(not cost), tokens[0], tokens[1], cost))


def _address(litellm: Any, endpoint: Endpoint) -> dict[str, Any]:
    if endpoint.api_base is None:
        return {"model": endpoint.model}
    model = endpoint.model
    try:
        provider = litellm.get_llm_provider(model)[1]
    except litellm.BadRequestError:
        # A self-hosted server nearly always uses OpenAI's protocol.
        model, provider = f"openai/{model}", "openai"
    # Such a server often needs no key, but OpenAI's client will not start without one.
    keyless = provider == "openai" and not os.environ.get("OPENAI_API_KEY")
    return {"model": model, "api_base": endpoint.api_base, "api_key": "none" if keyless else None}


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


def _without_secrets(text: str) -> str:
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_SECRET and _SECRET.search(name):
            text = text.replace(value, "[hidden]")
    return text
