import os
import random

import pytest

from apps.core.crypto import DecryptionError
from apps.core.storage import BLOCK_BYTES, open_file, save_file

SEALED_BLOCK = BLOCK_BYTES + 16
HEADER = 8


@pytest.fixture(autouse=True)
def folder(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    return tmp_path


@pytest.mark.parametrize("size", [0, 1, BLOCK_BYTES, BLOCK_BYTES + 1, 20 * BLOCK_BYTES])
def test_a_file_comes_back_as_it_went_in_from_any_position(size):
    content = random.Random(size).randbytes(size)
    stored = save_file("files", [content[:7], b"", content[7:]])

    with open_file(*stored) as file:
        assert (file.read(), file.seek(0, os.SEEK_END)) == (content, size)
        for start in (size // 2, BLOCK_BYTES - 2, 0, size + 5):
            file.seek(start)
            assert file.read(5) == content[start : start + 5]


def test_storage_holds_no_plaintext_and_no_two_files_alike(folder):
    first, second = (save_file("files", [b"+919876500001"]) for _ in range(2))

    contents = {(folder / each.path).read_bytes() for each in (first, second)}
    assert len(contents) == 2
    assert not any(b"9876500001" in content for content in contents)
    with open_file(first.path, second.key) as file, pytest.raises(DecryptionError):
        file.read()


@pytest.mark.parametrize(
    "damage",
    [
        lambda head, one, two, rest: head + one + two + bytes(len(rest)),
        lambda head, one, two, rest: head + two + one + rest,
        lambda head, one, two, rest: head + one + two,
        lambda head, one, two, rest: head + one + two + rest[:9],
        lambda head, one, two, rest: b"",
    ],
    ids=["altered", "reordered", "cut at a block", "cut within a tag", "emptied"],
)
def test_a_damaged_file_is_never_read_as_whole(folder, damage):
    stored = save_file("files", [bytes(2 * BLOCK_BYTES + 100)])
    with (folder / stored.path).open("rb") as file:
        parts = [file.read(size) for size in (HEADER, SEALED_BLOCK, SEALED_BLOCK, -1)]
    (folder / stored.path).write_bytes(damage(*parts))

    with open_file(*stored) as file, pytest.raises(DecryptionError):
        file.read()
