"""Pictures and videos as text that a page or a notebook can hold."""

import base64
import io
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from PIL import Image

from ..core import Array


@dataclass(frozen=True)
class Video:
    """A finished video. A notebook shows an MP4 with controls, and it waits to be started."""

    content: bytes = field(repr=False)
    path: Path | None = None

    def _repr_html_(self) -> str:
        if self.path and self.path.suffix.lower() == ".gif":  # A GIF would start by itself, and it may flash.
            return f"<p>Saved as {escape(str(self.path))}</p>"
        source = data_url("video/mp4", self.content)
        return f'<video controls playsinline preload="metadata" style="max-width: 100%" src="{source}"></video>'


def figure_url(figure: Any, dpi: float = 160) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return data_url("image/png", buffer.getvalue())


def image_url(image: Array, quality: int = 88) -> str:
    buffer = io.BytesIO()
    Image.fromarray(image).save(buffer, "JPEG", quality=quality)
    return data_url("image/jpeg", buffer.getvalue())


def data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
