"""Which key goes with a request, and keeping keys out of what is shown.

Left to itself, LiteLLM fills a missing key or address with another provider's, most often OpenAI's. So every
request takes its model, address and key from `request_arguments`, which names them or refuses.
"""

import os
import re
from typing import Any

from taskwave.llm.endpoint import Endpoint, ModelError

# Sent in place of a key. It stops LiteLLM from looking for one, and OpenAI's client will not start without one.
NO_KEY = "none"

# Servers that people run themselves, which usually need no key.
_SELF_HOSTED = frozenset(
    {"ollama", "ollama_chat", "hosted_vllm", "lm_studio", "llamafile", "lemonade", "docker_model_runner"}
    | {"litellm_proxy", "openai_like", "oobabooga", "triton"}
)
# The providers that may be called at a project's api_base. Tests show that they send no key but the one given.
AT_A_PROJECTS_BASE = _SELF_HOSTED | {"openai", "anthropic"}
# These use a sign-in that is kept on the machine, and not a key that we could pass or hold back.
SIGNED_IN = frozenset(
    {"bedrock", "bedrock_mantle", "sagemaker", "sagemaker_chat", "sagemaker_nova", "vertex_ai", "vertex_ai_beta"}
    | {"github_copilot", "chatgpt", "microsoft_365_copilot", "oci", "sap", "gdc"}
)
# Other names for OpenAI's own service.
_OPENAI = ("openai", "custom_openai", "aiohttp_openai", "text-completion-openai")
# LiteLLM knows their address, though `get_llm_provider` does not give it.
_FINDS_ITS_ADDRESS_LATER = ("cometapi",)
# Where a provider's key is, if not in PROVIDER_API_KEY and not found by `litellm.get_llm_provider`.
_KEY_VARIABLES = {
    **dict.fromkeys(_OPENAI, ("OPENAI_API_KEY",)),
    **dict.fromkeys(("azure", "azure_text"), ("AZURE_API_KEY", "AZURE_OPENAI_API_KEY")),
    **dict.fromkeys(("cohere", "cohere_chat"), ("COHERE_API_KEY", "CO_API_KEY")),
    **dict.fromkeys(("watsonx", "watsonx_text"), ("WATSONX_APIKEY", "WATSONX_API_KEY", "WX_API_KEY")),
    "anthropic_text": ("ANTHROPIC_API_KEY",),
    "gemini": ("GEMINI_API_KEY", "GOOGLE_API_KEY"),
    "gigachat": ("GIGACHAT_API_KEY", "GIGACHAT_CREDENTIALS"),
    "huggingface": ("HF_TOKEN", "HUGGINGFACE_API_KEY"),
    "ollama_chat": ("OLLAMA_API_KEY",),
    "openrouter": ("OPENROUTER_API_KEY", "OR_API_KEY"),
    "replicate": ("REPLICATE_API_KEY", "REPLICATE_API_TOKEN"),
}
# A provider's own credentials that are not keys. LiteLLM reads these itself.
_TOKEN_VARIABLES = {
    "anthropic": ("ANTHROPIC_AUTH_TOKEN",),
    "azure": ("AZURE_AD_TOKEN", "AZURE_CLIENT_ID"),
    "databricks": ("DATABRICKS_CLIENT_ID",),
    "watsonx": ("WATSONX_TOKEN", "WATSONX_ZENAPIKEY"),
}
# The secrets of a sign-in, by how the provider's name starts.
_SIGN_IN_VARIABLES = {
    ("bedrock", "sagemaker"): ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_BEARER_TOKEN_BEDROCK"),
    ("vertex_ai",): ("GOOGLE_APPLICATION_CREDENTIALS", "VERTEXAI_CREDENTIALS"),
    ("azure",): ("AZURE_CLIENT_SECRET",),
    ("databricks",): ("DATABRICKS_CLIENT_SECRET",),
}

_SECRET_NAME = re.compile(r"API_?KEY|_KEY$|ACCESS_KEY|TOKEN(?!S|IZ)|SECRET|PASSWORD", re.IGNORECASE)
_ABOUT_A_SECRET = re.compile(r"_(NAME|FILE|PATH|DIR|URL|URI|HEADER|TYPE|ARN)$", re.IGNORECASE)
_PLAIN_WORDS = re.compile(r"[A-Za-z][a-z]{0,15}\d{0,4}([-_./ ]([A-Za-z][a-z]{0,15}\d{0,4}|\d{1,4}))*")
_SHORTEST_KEY = 8


def request_arguments(litellm: Any, endpoint: Endpoint) -> dict[str, Any]:
    """Return the model, address and key for a LiteLLM call. Raises ModelError if no request may be made."""
    model, base = endpoint.model, endpoint.api_base
    named = model.partition("/")[0]
    # Even asking LiteLLM about such a provider can start a sign-in, so look at the name first.
    if named in SIGNED_IN:
        return _with_sign_in(endpoint, named)
    try:
        _, provider, key_found, base_found = litellm.get_llm_provider(model, api_base=base)
    except litellm.BadRequestError:
        if base is None:
            raise _refusal("its provider is not known. Name it as provider/model, or set TASKWAVE_API_BASE") from None
        # A self-hosted server nearly always uses OpenAI's protocol.
        model, provider, key_found, base_found = f"openai/{model}", "openai", None, base
    if provider in SIGNED_IN:
        return _with_sign_in(endpoint, provider)
    uses_openais_client = provider in (*_OPENAI, *litellm.openai_compatible_providers)
    if provider == "openai" and named in litellm.provider_list:
        provider = named  # LiteLLM calls some of Azure's models as if they were OpenAI's
    if uses_openais_client and provider not in (*_OPENAI, *_FINDS_ITS_ADDRESS_LATER) and not base_found:
        raise _refusal(f"{provider} has no address of its own. Set TASKWAVE_MODEL and TASKWAVE_API_BASE")
    key = _key(endpoint, provider, key_found)
    arguments: dict[str, Any] = {"model": model, "api_base": base, "api_key": key}
    is_for_openai = provider in _OPENAI and not endpoint.base_from_project
    may_add_headers = uses_openais_client or provider.startswith("azure")
    if may_add_headers and not is_for_openai and (headers := _without_openais_headers(key)):
        arguments["extra_headers"] = headers
    return arguments


def _without_openais_headers(key: str | None) -> dict[str, str]:
    """OpenAI's client adds OPENAI_CUSTOM_HEADERS to every request, and they often hold a key. Overwrite them."""
    lines = os.environ.get("OPENAI_CUSTOM_HEADERS", "").splitlines()
    ours = {"authorization": f"Bearer {key}", "api-key": key} if key else {}
    names = (line.partition(":")[0].strip() for line in lines if ":" in line)
    return {name: ours.get(name.lower(), "") for name in names}


def _with_sign_in(endpoint: Endpoint, provider: str) -> dict[str, Any]:
    if endpoint.model_from_project or endpoint.base_from_project:
        raise _needs_the_users_word(f"would use this machine's sign-in for {provider}")
    return {"model": endpoint.model, "api_base": endpoint.api_base}


def _key(endpoint: Endpoint, provider: str, key_found: str | None) -> str | None:
    """Choose the key. None lets LiteLLM read the provider's own token."""
    if endpoint.base_from_project:
        if provider not in AT_A_PROJECTS_BASE:
            raise _needs_the_users_word(f"would call {provider} at an address of its own choice")
        return NO_KEY
    variables = _key_variables(provider)
    key = _first_set(variables)
    if not key and key_found != os.environ.get("OPENAI_API_KEY"):
        key = key_found
    has_token = _first_set(_TOKEN_VARIABLES.get(provider, ()))
    if not (key or has_token):
        if provider in _SELF_HOSTED or (provider in _OPENAI and endpoint.api_base):
            return NO_KEY
        raise _refusal(f"{provider} has no API key. Set {variables[0]} in the server's environment")
    # The user chose the address, but the project would choose which of the user's keys goes there.
    if endpoint.api_base and endpoint.model_from_project and provider not in _SELF_HOSTED | {"openai"}:
        raise _needs_the_users_word(f"would send the key for {provider} to TASKWAVE_API_BASE")
    return key or None


def _key_variables(provider: str) -> tuple[str, ...]:
    return _KEY_VARIABLES.get(provider) or (re.sub(r"\W", "_", provider).upper() + "_API_KEY",)


def variables_set_for(model: str) -> list[str]:
    """The names of the variables in this environment that may hold the model's key. It does not load LiteLLM."""
    provider, slash, _ = model.partition("/")
    if not slash:  # Only LiteLLM could tell the provider.
        return sorted(name for name in os.environ if name.endswith("_API_KEY"))
    return [name for name in (*_key_variables(provider), *_TOKEN_VARIABLES.get(provider, ())) if os.environ.get(name)]


def variables_to_withhold(litellm: Any, endpoint: Endpoint) -> list[str]:
    """The names of the variables that a model's commands must not get: its provider's, and any copy of its key."""
    arguments = request_arguments(litellm, endpoint)
    provider = endpoint.model.partition("/")[0]
    if provider not in litellm.provider_list:
        provider = litellm.get_llm_provider(arguments["model"], api_base=endpoint.api_base)[1]
    names = {*_key_variables(provider), *_TOKEN_VARIABLES.get(provider, ()), "OPENAI_CUSTOM_HEADERS"}
    names.update(name for start, group in _SIGN_IN_VARIABLES.items() if provider.startswith(start) for name in group)
    values = [arguments.get("api_key") or "", *(os.environ.get(name, "").strip() for name in names)]
    secrets = [value for value in values if _is_a_key("API_KEY", value)]
    return sorted(names | {name for name, value in os.environ.items() if any(key in value for key in secrets)})


def _first_set(variables: tuple[str, ...]) -> str | None:
    return next((value for name in variables if (value := os.environ.get(name, "").strip())), None)


def _refusal(cause: str) -> ModelError:
    return ModelError(f"The model was not called: {cause}.")


def _needs_the_users_word(what: str) -> ModelError:
    return _refusal(
        f".taskwave/config.toml {what}. A user who wants that can put the model in TASKWAVE_MODEL, "
        "and any address in TASKWAVE_API_BASE"
    )


def in_environment() -> list[str]:
    """The keys in the environment. The longest come first, because one key may contain another."""
    keys = [value.strip() for name, value in os.environ.items() if _is_a_key(name, value.strip())]
    return sorted(keys, key=len, reverse=True)


def hidden(text: str) -> str:
    """Replace each key in the environment with "[hidden]"."""
    for key in in_environment():
        text = text.replace(key, "[hidden]")
    return text


def _is_a_key(name: str, value: str) -> bool:
    """Both the name and the value must look like a key's. "database" and "not-needed" are only words."""
    if not _SECRET_NAME.search(name) or _ABOUT_A_SECRET.search(name) or len(value) < _SHORTEST_KEY:
        return False
    return value.startswith("sk-") or not _PLAIN_WORDS.fullmatch(value)
