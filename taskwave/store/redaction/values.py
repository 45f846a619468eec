"""Replacing a secret in stored values, while keeping Taskwave's own words, such as field names and states."""

import json
import re
from typing import Any

from taskwave.model.secret import MARK, Secret
from taskwave.model.sharing import LINK
from taskwave.model.text import compact

# The rules read these values, and nobody can write free text in them.
_OWN_VALUES = frozenset(
    {"state", "status", "priority", "joins", "merge_state", "due", "not_before", "repeat", "month_days"}
    | {"outcome", "kind", "format", "commit", LINK}
)
# In these, the keys are the user's text too.
_USERS_OBJECTS = ("metadata", "evidence", "keys")
_OWN_KEY = re.compile("[a-z_]+")
_ENTRY_AGENT = 4  # the place of the agent in an entry. The body follows it.


class Cleaner:
    """Cleans values. The same value always gets the same result, so the tables still match the log."""

    def __init__(self, secret: Secret, mark: str = MARK) -> None:
        self.secret, self._mark = secret, mark
        self._kept_names: set[str] = set()
        self._new_names: set[str] = set()

    @property
    def joins_names(self) -> bool:
        """Whether a cleaned name is now the same as one that an earlier redaction left.

        Two criteria would then share one proof, and two keys one value. Use another mark.
        """
        return not self._kept_names.isdisjoint(self._new_names)

    def text(self, text: str) -> str:
        """Clean free text."""
        return self.secret.replaced(text, self._mark)

    def name(self, text: str) -> str:
        """Clean text that serves as a name, and so must stay different from other names."""
        cleaned = self.text(text)
        if MARK[:-1] in cleaned:
            (self._kept_names if cleaned == text else self._new_names).add(cleaned)
        return cleaned

    def path(self, name: str) -> str:
        """Clean the name of a record or a receipt, which begins with its kind and a slash."""
        kind, slash, rest = name.partition("/")
        return name if name == LINK else kind + slash + self.name(rest)

    def stored_json(self, field: str, text: str) -> str:
        """Clean the JSON text of a field. Text that has no secret is returned as it is."""
        try:
            value = json.loads(text)
        except ValueError:
            return self.text(text)  # a damaged cell
        cleaned = self.value(field, value)
        return text if cleaned == value else compact(cleaned)

    def value(self, field: str, value: Any) -> Any:
        """Clean the value of a field."""
        if field in _OWN_VALUES:
            return value
        if field in _USERS_OBJECTS and isinstance(value, dict):
            return self._users_value(value)
        if isinstance(value, dict):
            return {self._key(key): self.value(key, item) for key, item in value.items()}
        if isinstance(value, list):
            return self._items(field, value)
        return self.text(value) if isinstance(value, str) else value

    def _key(self, key: str) -> str:
        if _OWN_KEY.fullmatch(key):
            return key
        return self.path(key) if _OWN_KEY.fullmatch(key.partition("/")[0]) else self.name(key)

    def _items(self, field: str, items: list[Any]) -> list[Any]:
        if field == "entries" and all(isinstance(entry, list) for entry in items):
            return [[*entry[:_ENTRY_AGENT], *self._items("", entry[_ENTRY_AGENT:])] for entry in items]
        cleaned = [self.name(item) if isinstance(item, str) else self.value("", item) for item in items]
        return list(dict.fromkeys(cleaned)) if field == "tags" and cleaned != items else cleaned

    def _users_value(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {self.name(key): self._users_value(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._users_value(item) for item in value]
        if isinstance(value, str):
            return self.text(value)
        if isinstance(value, int | float) and not isinstance(value, bool) and self.secret.spans(str(value)):
            return self.text(str(value))  # such as a PIN
        return value
