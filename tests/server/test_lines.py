import pytest

from taskwave.server import lines
from taskwave.server.lines import Splitter, TooLong


@pytest.mark.parametrize("size", [1, 2, 3, 7, 100])
def test_the_lines_do_not_depend_on_how_the_input_is_cut(monkeypatch, size):
    monkeypatch.setattr(lines, "MESSAGE_BYTES", 10)
    monkeypatch.setattr(lines, "_END_BYTES", 4)
    data = b"one\r\n\n \r\n0123456789\nabcdefghijk\nhead and a long way to the tail\nno end"
    splitter = Splitter()
    pieces = [data[start : start + size] for start in range(0, len(data), size)]
    found = [item for piece in (*pieces, b"") for item in splitter.feed(piece)]
    assert found == [b"one\r", b"0123456789", TooLong(b"abcd", b"hijk"), TooLong(b"head", b"tail"), b"no end", None]
