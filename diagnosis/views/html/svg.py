"""SVG elements in which users' text stays text."""

from markupsafe import Markup, escape


def element(name: str, kind: str = "", *content: object, **attributes: object) -> Markup:
    """`kind` is the CSS class. An underscore in an attribute's name becomes a hyphen."""
    named = {"class": kind or None} | attributes
    written = "".join(
        f' {key.replace("_", "-")}="{escape(round(v, 1) if isinstance(v, float) else v)}"'
        for key, v in named.items()
        if v is not None
    )
    return Markup(f"<{name}{written}>{''.join(map(escape, content))}</{name}>")


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
