import html
import json
import shlex
from urllib.parse import quote_plus

import pytest

from taskwave.model.secret import MARK, Secret

PRINTERS = [repr, ascii, shlex.quote, quote_plus, html.escape, lambda text: repr(text.encode())]


@pytest.mark.parametrize("printer", PRINTERS)
@pytest.mark.parametrize("text", ["ZQX\"pä\\ss'w<rd/9917", "ZQX it's 9917"])
def test_a_secret_is_found_as_a_worker_prints_it(printer, text):
    secret = Secret(text)
    for printed in (printer(text), printer(f'say "{text}"'), json.dumps(printer(text))):
        cleaned = secret.replaced(printed)
        assert MARK in cleaned and "ZQX" not in cleaned and "9917" not in cleaned
