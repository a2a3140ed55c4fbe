"""Request bodies that stream a file. `requests` would build one of 100 MB in memory."""

import secrets
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO

CHUNK_BYTES = 64 * 1024


@dataclass(frozen=True, slots=True)
class SizedBody:
    """A streamed body with a length, so that `requests` sets Content-Length and does not chunk."""

    file: IO[bytes]
    size: int
    before: bytes = b""
    after: bytes = b""

    def __len__(self) -> int:
        return len(self.before) + self.size + len(self.after)

    def __iter__(self) -> Iterator[bytes]:
        yield self.before
        while chunk := self.file.read(CHUNK_BYTES):
            yield chunk
        yield self.after


def multipart(
    fields: Mapping[str, str], file: IO[bytes], size: int, mime_type: str
) -> tuple[SizedBody, dict[str, str]]:
    """A form of these fields and `file`, and the headers that it needs."""
    boundary = secrets.token_hex(16)
    opening = f"--{boundary}\r\nContent-Disposition: form-data; name="
    before = "".join(f'{opening}"{name}"\r\n\r\n{value}\r\n' for name, value in fields.items())
    before += f'{opening}"file"; filename="file"\r\nContent-Type: {mime_type}\r\n\r\n'
    body = SizedBody(file, size, before.encode(), f"\r\n--{boundary}--\r\n".encode())
    return body, {"Content-Type": f"multipart/form-data; boundary={boundary}"}
