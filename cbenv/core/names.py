"""Names from users' files and folders, in the one form in which they are compared."""

import re
import unicodedata


def canonical(name: str) -> str:
    """Accents joined to their letters, which macOS stores apart; and 1.0, as a spreadsheet may write it, as 1."""
    return re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFC", name.strip()))
