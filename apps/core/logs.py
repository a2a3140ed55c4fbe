import logging
import re

# Eight or more digits in a row, unless they are part of a word or an id with hyphens.
_PHONE = re.compile(r"(?<![\w-])(\+?\d{2})\d{4,11}(\d{2})(?![\w-])")


def mask_phones(text: str) -> str:
    return _PHONE.sub(r"\1***\2", text)


class MaskingFormatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return mask_phones(super().format(record))
