"""Turn texts into vectors, with the model that the `semantic` extra installs. Nothing is downloaded."""

import logging
import os
import re
import threading
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from taskwave.model.text import whole

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Vectors = NDArray[np.float32]

logger = logging.getLogger("taskwave")

# A text's vector is the mean of its token vectors, so a longer text only makes it less specific.
_MOST_CHARS = 400
_WORD_START = "\u2581"
_WHOLE_WORD = re.compile(f"{_WORD_START}[a-z]{{2,}}")
_SHORTEST_STEM = 4
_loading = threading.Lock()


def available() -> bool:
    """Say whether the other functions here can be called. The first call loads the model."""
    if os.environ.get("TASKWAVE_SEMANTIC", "").strip().lower() in ("0", "false", "no", "off"):
        return False
    with _loading:
        return _model() is not None


def embed(texts: Sequence[str]) -> "Vectors":
    """Return a unit vector for each text, so a dot product is a cosine. An empty text gets a zero vector.

    `available()` must be true.
    """
    # Use lower case, because the model treats "Login" and "login" as different words.
    return _of_length_one(_model().embed([whole(text[:_MOST_CHARS]).strip().lower() for text in texts]))


def knows(word: str) -> bool:
    """Say whether the model has a meaningful vector for the word. `available()` must be true.

    It has none for "zebra", which it splits into "z" and "ebra".
    """
    if not (word.isascii() and word.isalpha() and len(word) > 1):
        return False
    pieces = _model().tokenize(word)[0].tokens
    return len(pieces) == 1 or (len(pieces) == 2 and len(pieces[0].lstrip(_WORD_START)) >= _SHORTEST_STEM)


@cache
def vocabulary() -> tuple[list[str], "Vectors"]:
    """Return the words that are a single token in the model, and their vectors. `available()` must be true."""
    model = _model()
    tokens = sorted(item for item in model.tokenizer.get_vocab().items() if _WHOLE_WORD.fullmatch(item[0]))
    return [token[1:] for token, _ in tokens], _of_length_one(model.embedding[[row for _, row in tokens]])


def _of_length_one(vectors: "Vectors") -> "Vectors":
    import numpy as np

    vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
    return vectors


@cache
def _model() -> Any:
    if find_spec("wordllama") is None:
        return None
    # Importing it calls logging.basicConfig, which does nothing while the root logger has a handler.
    guard = logging.NullHandler()
    logging.root.addHandler(guard)
    try:
        import wordllama

        return wordllama.WordLlama.load(cache_dir=Path(wordllama.__file__).parent, disable_download=True)
    except Exception as error:
        failure = error
    finally:
        logging.root.removeHandler(guard)
    logger.warning(
        "Using words alone, as the embedding model failed to load: %r. Reinstall taskwave[semantic].", failure
    )
    return None
