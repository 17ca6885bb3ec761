"""Conversions between plain text, HTML and the Markdown of Fibery's rich-text fields."""

from schema.text.from_html import html_to_markdown
from schema.text.plain import text_to_html, text_to_markdown

__all__ = ["html_to_markdown", "text_to_html", "text_to_markdown"]
