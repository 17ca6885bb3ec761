"""How each sync is doing: the log of its runs, and the summary behind the console, `/status` and alerts."""
