"""config.toml as people paste and save it."""

import pytest

from taskwave import TaskwaveError
from taskwave.service.core.config import Config


def settings(folder, data):
    (folder / "config.toml").write_bytes(data)
    return Config(folder).current()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_is_read(tmp_path, encoding):
    assert settings(tmp_path, '# Café\r\nmodel = "m"\r\n'.encode(encoding)).model == "m"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('# A model\r\nmodel =\xa0"m"\r\n'.encode(), r"line 2.*no-break"),
        ("model = \u201cm\u201d".encode(), "curly quotes"),
        (b'```toml\nmodel = "m"\n```', "code fence"),
        (b'model = "m"\rmax_active = 1\r', "carriage return"),
        (b"model = m\r\n", r"column 9\)\. Mend"),
        (b"model =", "end of document"),
        ('model = "café"'.encode("cp1252"), "not UTF-8"),
        (b'api_key = "hunter2"', "server's environment"),
    ],
)
def test_a_refusal_names_its_cause_and_quotes_no_value(tmp_path, data, cause):
    with pytest.raises(TaskwaveError, match=cause) as caught:
        settings(tmp_path, data)
    assert "hunter2" not in caught.value.message.removeprefix(str(tmp_path))
