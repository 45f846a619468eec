import pytest

from taskwave.formats.decoding import decode, read_bytes
from taskwave.formats.reading import read_text
from taskwave.model.errors import TaskwaveError

PLANS = [
    "# Café\n\n- [ ] Crème “brûlée” €5\n\t- [x] Œufs\n",
    '{"tasks": [\n\t{"id": 1, "title": "Crème €5"}\n]}\n',
    '{"id": "a", "title": "Crème €5"}\n\n{"id": "b", "title": "Œufs"}\n',
]


def gist(text):
    return [(item.title, item.line, item.state, item.parent is None) for item in read_text(text).items]


@pytest.mark.parametrize("text", PLANS, ids=["markdown", "json", "jsonl"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(text, newline, encoding):
    data = text.replace("\n", newline).encode(encoding)
    decoded = decode(data)
    assert gist(decoded.text) == gist(text)
    assert decoded.text.encode(decoded.encoding) == data
    assert bool(decoded.warning) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "encoding"), [("Купить молоко", "cp1251"), ("牛乳を買う", "shift_jis"), ("购买牛奶", "gbk")]
)
def test_another_code_page_is_asked_for_and_not_guessed(text, encoding):
    data = f"# Plan\n- [ ] {text}".encode(encoding)
    with pytest.raises(TaskwaveError, match=r"line 2: .*--encoding"):
        decode(data)
    assert read_text(decode(data, encoding).text).items[1].title == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("- [ ] crème brûlée\n- [ ] ".encode() + b"\xe9", "line 2: byte 0xe9"),
        (b"\x89PNG\0\0\0", "no text file"),
    ],
)
def test_damaged_and_binary_files_are_refused(data, message):
    with pytest.raises(TaskwaveError, match=message):
        decode(data)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.md").open("wb") as file:
        file.truncate(100 * 2**20 + 1)
    with pytest.raises(TaskwaveError, match="larger than 100 MB"):
        read_bytes(tmp_path / "big.md")


@pytest.mark.parametrize("title", ["テスト", "データ", "会議", "日本", "資料作成"])
def test_short_japanese_text_is_not_taken_for_western(title):
    with pytest.raises(TaskwaveError, match="--encoding"):
        decode(f"Task,Status\n{title},todo\n".encode("cp932"))


@pytest.mark.parametrize("title", ["élément", "“I\u2019m in”", "“l\u2019été”", "Größe", "ação"])
def test_western_text_is_read_and_the_warning_quotes_it(title):
    assert title in decode(f"Task,Status\n{title},todo\n".encode("cp1252")).warning
