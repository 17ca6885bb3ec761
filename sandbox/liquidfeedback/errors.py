class Refusal(Exception):
    """A failure, which lfapi reports with HTTP 200."""

    def __init__(self, status: str, error: str | None = None) -> None:
        self.body = {"status": status} | ({"error": error} if error else {})
