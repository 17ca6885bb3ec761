HOUR = 3600


def rows(sync, name):
    return sync.mirror[f"liquidfeedback_{name}"]


def ids(sync, name):
    return sorted(row["liquidFeedbackId"] for row in rows(sync, name).values())


def once(source, when, change):
    """Make a change just before the first request that `when` accepts. The result shows that it ran."""
    ran = []

    def hook(label, params):
        if not ran and when(label, params):
            ran.append(label)
            change()

    source.before_request = hook
    return ran


def add_closed_issues(source, count):
    """Issues that closed a week ago, each with one initiative."""
    core, clock = source.core, source.core.clock
    core.clock = lambda: clock() - 7 * 24 * HOUR
    issues = [core.add_issue(1, 1)["id"] for _ in range(count)]
    for issue in issues:
        core.add_initiative(issue, 1, f"Old proposal {issue}", "Text")
        core.close(issue)
    core.clock = clock
    return issues
