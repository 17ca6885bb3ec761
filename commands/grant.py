"""`fibery-connectors liquidfeedback-grant`."""

import click


@click.command()
@click.option("--role", default="fibery", show_default=True, help="The role, which is created if need be.")
@click.option(
    "--no-contact-details",
    is_flag=True,
    help="Withhold members' contact details: in Core 4, all of a profile but its statement.",
)
def liquidfeedback_grant(role: str, no_contact_details: bool) -> None:
    """Print the SQL that lets a role read a LiquidFeedback database.

    It suits Core 3.2 and 4, and grants only what is mirrored: no password, session or open ballot.
    Run it as a superuser in the site's database. It takes back no right but that to contact details:
    for the others, first run DROP OWNED BY with the role's name.
    """
    from connectors.liquidfeedback.client.database import grant_sql

    try:
        click.echo(grant_sql(role, contact_details=not no_contact_details), nl=False)
    except ValueError as problem:
        raise click.BadParameter(str(problem), param_hint="--role") from None
