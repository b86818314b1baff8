"""Filling the templates of pages."""

import base64
import re

from jinja2 import Environment, PackageLoader, StrictUndefined


def render_template(template: str, **values: object) -> bytes:
    """Fill a file of the folder `templates`."""
    environment = Environment(
        loader=PackageLoader("groovebench.report"),
        autoescape=template.endswith(".html"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text"] = _markdown_text
    environment.filters["data_url"] = _data_url
    return environment.get_template(template).render(**values).encode()


def _markdown_text(text: object) -> str:
    """Keep a name from being read as Markdown or HTML. An underscore within a word is safe."""
    risky = r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|(?<=\w):(?=/)"
    return re.sub(risky, lambda match: f"&#{ord(match[0])};", " ".join(str(text).split()))


def _data_url(content: bytes, media_type: str = "image/png") -> str:
    """Put a picture or a sound into the page itself, so that it needs no other file."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
