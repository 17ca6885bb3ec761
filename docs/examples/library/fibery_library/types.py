"""The entity types."""

from schema import Day, EntityType, Text

BOOK = EntityType(
    id="library_book",
    name="Book",
    key="id",
    title="title",
    fields=[
        Text("author", "Author", "author"),
        Day("dueOn", "Due On", "due"),
    ],
)
