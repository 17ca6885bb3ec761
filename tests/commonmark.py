"""What a reader sees of Markdown or HTML."""

from html.parser import HTMLParser

from markdown_it import MarkdownIt

STRICT = MarkdownIt("commonmark")
EXTENDED = MarkdownIt("commonmark", {"maxNesting": 100}).enable(["table", "strikethrough"])
_STYLES = {"b": "b", "strong": "b", "i": "i", "em": "i", "s": "s", "a": "a"}
_INLINE = {*_STYLES, "code", "tt", "u", "big", "small", "nobr", "span", "sup", "sub", "img"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self._open, self._letters = [], [], [], []
        self.feed(html)
        self.close()

    @classmethod
    def of_markdown(cls, markdown):
        return cls(EXTENDED.render(markdown))

    @property
    def words(self):
        return "".join(letter for letter, _ in self._letters).split()

    @property
    def styled(self):
        """Each visible character, with its styles."""
        return [(letter, styles) for letter, styles in self._letters if not letter.isspace()]

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name == "href"]
        if tag in _STYLES:
            self._open.append(_STYLES[tag])
        elif tag not in _INLINE:
            self.handle_data(" ")

    def handle_endtag(self, tag):
        if tag in _STYLES:
            self._open.remove(_STYLES[tag])
        elif tag not in _INLINE:
            self.handle_data(" ")

    def handle_data(self, data):
        self._letters += [(letter, set(self._open)) for letter in data]


def plain_text(markdown, parser=EXTENDED):
    """The exact text of Markdown that holds nothing but paragraphs, line breaks and links."""
    paragraphs = []
    for block in parser.parse(markdown):
        assert block.type in ("paragraph_open", "inline", "paragraph_close")
        if block.type == "inline":
            assert {each.type for each in block.children} <= {"text", "hardbreak", "link_open", "link_close"}
            paragraphs.append("".join("\n" if e.type == "hardbreak" else e.content for e in block.children))
    return "\n\n".join(paragraphs)
