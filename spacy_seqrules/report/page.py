"""The report as one HTML file.

Users' text reaches the page only as compressed data, which the scripts put in as text nodes.
The page's own policy lets it run no other script, and make no request.
"""

import gzip
import json
from base64 import b64encode
from hashlib import sha256
from html import escape
from string import Template
from typing import Any

from .resources import static
from .text import visible

# They become one module, in this order.
_SCRIPTS = ("dom", "scores", "grids", "explanation", "sentences", "rules", "calibration", "main")


def render(title: str, data: dict[str, Any]) -> str:
    """The whole page, with `data` embedded for its scripts."""
    script = "\n".join(static(f"{name}.js") for name in _SCRIPTS)
    style = static("page.css")
    encoded = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()
    return Template(static("page.html")).substitute(
        title=escape(visible(title)),
        data=b64encode(gzip.compress(encoded, compresslevel=4, mtime=0)).decode(),
        script=script,
        script_hash=_hash(script),
        style=style,
        style_hash=_hash(style),
    )


def _hash(source: str) -> str:
    return f"sha256-{b64encode(sha256(source.encode()).digest()).decode()}"
