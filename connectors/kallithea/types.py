"""The entity types. The walks add the keys that Kallithea's own records lack."""

from schema import (
    Checkbox,
    DateTime,
    Email,
    EntityType,
    FiberyUser,
    FiberyUsers,
    File,
    Integer,
    Link,
    Links,
    PlainText,
    Select,
    State,
    Text,
    Url,
    Workflow,
)

ACCESS = {f"repository.{level}": level.capitalize() for level in ("none", "read", "write", "admin")}
VOTES = {
    "not_reviewed": "Not reviewed",
    "under_review": "Under review",
    "approved": "Approved",
    "rejected": "Rejected",
}
SYSTEMS = {"git": "Git", "hg": "Mercurial"}
_PAGE = Url("url", "URL", "page")
_REFERENCES = Text(
    "references", "References", "references", description="Such as [#12] [PROJ-7], for linking"
)

USER = EntityType(
    id="kallithea_user",
    name="User",
    key="user_id",
    title=lambda user: f"{user['firstname'] or ''} {user['lastname'] or ''}".strip() or user["username"],
    fields=[
        Integer("userId", "User Number", "user_id"),
        Text("username", "Username", "username"),
        Text("firstName", "First Name", "firstname"),
        Text("lastName", "Last Name", "lastname"),
        Email("email", "Email", "email"),
        Checkbox("active", "Active", "active"),
        Checkbox("admin", "Administrator", "admin"),
        _PAGE,
        FiberyUser("fiberyUser", "Fibery User", "email", reverse="Kallithea Accounts"),
    ],
)

USER_GROUP = EntityType(
    id="kallithea_user_group",
    name="User Group",
    key="users_group_id",
    title="group_name",
    fields=[
        Integer("groupId", "Group Number", "users_group_id"),
        Text("description", "Description", "group_description"),
        Checkbox("active", "Active", "active"),
        _PAGE,
        Link("owner", "Owner", "owner_id", to=USER.id, reverse="Owned User Groups"),
        Links("members", "Members", "member_ids", to=USER.id, reverse="User Groups"),
    ],
    default=False,
)

REPOSITORY_GROUP = EntityType(
    id="kallithea_repository_group",
    name="Repository Group",
    key="group_id",
    title="group_name",
    fields=[
        Integer("groupId", "Group Number", "group_id"),
        Text("description", "Description", "group_description"),
        _PAGE,
        Link("parent", "Parent Group", "parent_id", to="kallithea_repository_group", reverse="Subgroups"),
        Link("owner", "Owner", "owner_id", to=USER.id, reverse="Owned Repository Groups"),
    ],
)

REPOSITORY = EntityType(
    id="kallithea_repository",
    name="Repository",
    key="repo_id",
    title="repo_name",
    fields=[
        Integer("repositoryId", "Repository Number", "repo_id"),
        Text("description", "Description", "description"),
        Select("type", "Version Control", "repo_type", SYSTEMS),
        Checkbox("private", "Private", "private"),
        Checkbox("empty", "Empty", "empty"),
        Text("groupPath", "Group Path", "group_path"),
        Text("ownerUsername", "Owner Username", "owner"),
        Text("remote", "Remote", "remote", description="Where it pulls from, without credentials"),
        Text("landingRevision", "Landing Revision", "landing"),
        Checkbox("downloads", "Downloads Enabled", "enable_downloads"),
        Checkbox("statistics", "Statistics Enabled", "enable_statistics"),
        DateTime("createdAt", "Created At", "created"),
        DateTime("lastCommitAt", "Last Commit At", "last_commit"),
        _PAGE,
        Link("group", "Group", "group_id", to=REPOSITORY_GROUP.id, reverse="Repositories"),
        Link("owner", "Owner", "owner_id", to=USER.id, reverse="Owned Repositories"),
        Link("forkOf", "Fork Of", "fork_id", to="kallithea_repository", reverse="Forks"),
    ],
)


def _repository(reverse: str) -> Link:
    return Link("repository", "Repository", "repo_id", to=REPOSITORY.id, reverse=reverse)


PERMISSION = EntityType(
    id="kallithea_permission",
    name="Permission",
    key="key",
    title="title",
    fields=[
        Select("access", "Access", "permission", ACCESS),
        Select("kind", "Granted To", "kind", description="User, User group, Owner or Everyone"),
        Text("grantee", "Grantee", "name"),
        _PAGE,
        _repository("Permissions"),
        Link("user", "User", "user_id", to=USER.id, reverse="Permissions"),
        Link("userGroup", "User Group", "group_id", to="kallithea_user_group", reverse="Permissions"),
    ],
    default=False,
)

COMMIT = EntityType(
    id="kallithea_commit",
    name="Commit",
    key="key",
    title="subject",
    version=2,
    fields=[
        Text("hash", "Hash", "raw_id"),
        Text("shortHash", "Short Hash", "short_id"),
        PlainText("message", "Message", "message"),
        DateTime("committedAt", "Committed At", "committed"),
        Text("authorName", "Author Name", "author_name"),
        Email("authorEmail", "Author Email", "author_email"),
        _REFERENCES,
        _PAGE,
        _repository("Commits"),
        Link("author", "Author", "author_id", to=USER.id, reverse="Commits"),
        FiberyUser("fiberyAuthor", "Fibery Author", "author_email", reverse="Kallithea Commits"),
    ],
)

BRANCH = EntityType(
    id="kallithea_branch",
    name="Branch",
    key="key",
    title="name",
    fields=[
        Select("kind", "Kind", "kind", {"branch": "Branch", "bookmark": "Bookmark"}),
        Text("hash", "Hash", "hash"),
        _REFERENCES,
        _PAGE,
        _repository("Branches"),
        Link("commit", "Head", "commit", to=COMMIT.id, reverse="Head Of"),
    ],
)

TAG = EntityType(
    id="kallithea_tag",
    name="Tag",
    key="key",
    title="name",
    version=2,
    fields=[
        Text("hash", "Hash", "hash"),
        _PAGE,
        _repository("Tags"),
        Link("commit", "Commit", "commit", to=COMMIT.id, reverse="Tags"),
    ],
)

PULL_REQUEST = EntityType(
    id="kallithea_pull_request",
    name="Pull Request",
    key="pull_request_id",
    title="title",
    version=2,
    fields=[
        Integer("number", "Number", "pull_request_id"),
        PlainText("description", "Description", "description"),
        Workflow(
            "state",
            "State",
            "status",
            {"new": State("Open", "Started"), "closed": State("Closed", "Finished")},
        ),
        Select("verdict", "Verdict", "verdict", VOTES, description="From each reviewer's latest vote"),
        Text("sourceRef", "Source Ref", "source_ref"),
        Text("targetRef", "Target Ref", "target_ref"),
        Text("authorUsername", "Author Username", "owner"),
        Text("reviewerUsernames", "Reviewer Usernames", "reviewer_names"),
        Integer("commitCount", "Commit Count", "commit_count"),
        DateTime("createdAt", "Created At", "created"),
        DateTime("closedAt", "Closed At", "closed"),
        Checkbox("merged", "Merged", "merged", description="Its last commit is on the target branch"),
        _REFERENCES,
        _PAGE,
        _repository("Pull Requests"),
        Link("source", "Source Repository", "source_id", to=REPOSITORY.id, reverse="Outgoing Pull Requests"),
        Link("author", "Author", "author_id", to=USER.id, reverse="Pull Requests"),
        Links("reviewers", "Reviewers", "reviewer_ids", to=USER.id, reverse="Pull Requests To Review"),
        Links("waitingFor", "Waiting For", "pending_ids", to=USER.id, reverse="Pending Reviews"),
        Links("commits", "Commits", "commits", to=COMMIT.id, reverse="Pull Requests"),
        FiberyUser("fiberyAuthor", "Fibery Author", "author_email", reverse="Kallithea Pull Requests"),
        FiberyUsers("fiberyReviewers", "Fibery Reviewers", "reviewer_emails", reverse="Kallithea Reviews"),
    ],
)

COMMENT = EntityType(
    id="kallithea_pull_request_comment",
    name="Pull Request Comment",
    key="comment_id",
    title="title",
    version=2,
    fields=[
        Integer("commentId", "Comment Number", "comment_id", description="Rises with time"),
        PlainText("text", "Text", "text"),
        Text("authorUsername", "Author Username", "username"),
        _PAGE,
        Link("pullRequest", "Pull Request", "pull_request_id", to=PULL_REQUEST.id, reverse="Review Comments"),
        Link("author", "Author", "author_id", to=USER.id, reverse="Pull Request Comments"),
    ],
)

REVIEW = EntityType(
    id="kallithea_review",
    name="Review",
    key="key",
    title="title",
    fields=[
        Select("vote", "Vote", "status", VOTES),
        DateTime("votedAt", "Voted At", "voted"),
        Checkbox("latest", "Latest", "latest", description="This person's last vote on the pull request"),
        Checkbox("counts", "Counts", "counts", description="The last vote of a current reviewer"),
        Text("reviewerUsername", "Reviewer Username", "reviewer"),
        _PAGE,
        Link("pullRequest", "Pull Request", "pull_request_id", to=PULL_REQUEST.id, reverse="Reviews"),
        Link("reviewer", "Reviewer", "reviewer_id", to=USER.id, reverse="Reviews"),
    ],
)

GIST = EntityType(
    id="kallithea_gist",
    name="Gist",
    key="gist_id",
    title="description",
    fields=[
        Integer("gistId", "Gist Number", "gist_id"),
        Text("description", "Description", "description"),
        Select("visibility", "Visibility", "type", {"public": "Public", "private": "Private"}),
        DateTime("createdAt", "Created At", "created"),
        DateTime("expiresAt", "Expires At", "expiry"),
        _PAGE,
        Link("owner", "Owner", "owner_id", to=USER.id, reverse="Gists"),
    ],
    default=False,
)

FILE = EntityType(
    id="kallithea_file",
    name="File",
    key="key",
    title="path",
    default=False,
    fields=[
        Text("path", "Path", "path"),
        Select("kind", "Kind", "type", {"file": "File", "dir": "Folder"}),
        Select("extension", "Extension", "extension"),
        File("content", "Content", "content"),
        _PAGE,
        _repository("Source Files"),
        Link("folder", "Folder", "folder", to="kallithea_file", reverse="Entries"),
    ],
)
