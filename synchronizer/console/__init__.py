"""The operator's console: pages rendered on the server, behind the admin token."""

from starlette.routing import Router

from synchronizer.console import pages, sync_pages
from synchronizer.console.site import Console, Refusal, Visit
from synchronizer.service import Service

__all__ = ["Console", "Refusal", "Visit", "mount_console"]


def mount_console(router: Router, service: Service) -> Console:
    console = Console(router, service)
    console.add("GET", "/static/{name}", pages.static, public=True)
    console.add("GET", "/sign-in", pages.sign_in_form, public=True)
    console.add("POST", "/sign-in", pages.sign_in, public=True)
    console.add("POST", "/sign-out", pages.sign_out)
    console.add("GET", "", pages.overview)
    console.add("GET", "/syncs/{key}", sync_pages.details)
    console.add("POST", "/syncs/{key}/check", sync_pages.check_now)
    console.add("POST", "/syncs/{key}/remove", sync_pages.remove_now)
    console.add("POST", "/syncs/{key}/hold", sync_pages.hold_another_day)
    console.add("POST", "/syncs/{key}/resend", sync_pages.send_everything_again)
    console.add("GET", "/syncs/{key}/erase", sync_pages.confirm_erasure)
    console.add("POST", "/syncs/{key}/erase", sync_pages.erase)
    return console
