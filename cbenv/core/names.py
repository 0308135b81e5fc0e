"""Names from users' files and folders, in the one form in which they are compared."""

import re
import unicodedata


def canonical(name: str) -> str:
    name = unicodedata.normalize("NFC", name.strip())  # macOS stores accents apart from their letters.
    return re.sub(r"^(\d+)\.0$", r"\1", name)  # A spreadsheet may write 1 as 1.0.
