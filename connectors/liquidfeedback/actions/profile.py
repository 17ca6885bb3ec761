"""Update the profile. lfapi erases each field that a request leaves out, so all of them are sent."""

from datetime import date

from connectors import BadReply, InvalidRequest
from connectors.liquidfeedback.actions.actor import sign_in
from connectors.liquidfeedback.client.lfapi import Lfapi
from connectors.liquidfeedback.types.values import day
from schema import DateInput, ListInput, LongTextInput, TextInput, action

_FIELDS = [
    kind(key, title, f"{what} Left empty, it stays as it is.", optional=True)
    for kind, key, title, what in [
        (TextInput, "realname", "Real name", "Your full name."),
        (DateInput, "birthday", "Birthday", "Such as 1980-05-17 or 17.5.1980."),
        (LongTextInput, "address", "Address", "Your postal address."),
        (TextInput, "email", "Email", "The address that your profile shows."),
        (TextInput, "xmpp_address", "XMPP address", "Your chat address."),
        (TextInput, "website", "Website", "Your own site."),
        (TextInput, "phone", "Phone", "Your phone number."),
        (TextInput, "mobile_phone", "Mobile phone", "Your mobile number."),
        (TextInput, "profession", "Profession", "What you do for a living."),
        (TextInput, "organizational_unit", "Organizational unit", "Your branch of the organization."),
        (TextInput, "internal_posts", "Internal posts", "Your offices in the organization."),
        (LongTextInput, "external_memberships", "External memberships", "Other bodies that you belong to."),
        (LongTextInput, "external_posts", "External posts", "Your offices elsewhere."),
        (LongTextInput, "statement", "Statement", "What you stand for."),
    ]
]


@action(
    "liquidfeedback_update_profile",
    "Update profile",
    "Changes the given fields of your profile and keeps the others.",
    *_FIELDS,
    ListInput(
        "clear",
        "Fields to clear",
        "Names of fields to empty, split by commas or lines, such as: Phone, Birthday.",
        optional=True,
        choices={field.id: field.title for field in _FIELDS},
    ),
)
async def update_profile(client: Lfapi, clear: list[str] | None, **given: str | date | None) -> None:
    changes: dict[str, object] = {key: value for key, value in given.items() if value is not None}
    if both := [key for key in clear or [] if key in changes]:
        raise InvalidRequest(f"{', '.join(both)} is both given and to be cleared. Choose one of the two.")
    changes |= dict.fromkeys(clear or [])
    if not changes:
        raise InvalidRequest("There is nothing to change. Fill in at least one field.")
    # Two updates at once would each write back what the other has just replaced.
    async with client.profile_lock:
        member = (await sign_in(client)).member
        if not given.keys() <= member.keys():
            raise BadReply(
                "LiquidFeedback did not give the whole profile, so an update would erase the rest. "
                "Change it in LiquidFeedback itself."
            )
        profile = {key: member.get(key) for key in given} | {"birthday": day("birthday")(member)} | changes
        await client.post("member", {key: str(value) for key, value in profile.items() if value is not None})
