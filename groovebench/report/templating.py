"""Filling the templates of pages."""

import base64
import re

from jinja2 import Environment, PackageLoader, StrictUndefined


def markdown_text(text: object) -> str:
    """Keep a name from being read as Markdown or HTML. An underscore within a word is safe."""
    risky = r"[\\`*\[\]<>|&~$#!@]|(?<![^\W_])_|_(?![^\W_])|(?<=\w):(?=/)"
    return re.sub(risky, lambda match: f"&#{ord(match[0])};", " ".join(str(text).split()))


def render_template(package: str, template: str, **values: object) -> str:
    """Fill a file of the package's `templates` folder."""
    environment = Environment(
        loader=PackageLoader(package),
        autoescape=template.endswith(".html"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["text"] = markdown_text
    return environment.get_template(template).render(**values)


def data_url(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
