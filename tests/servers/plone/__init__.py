"""A real Plone 6 with plone.restapi, the base of GEVER, with content types named like GEVER's."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.servers import free_port, installing, missing, uv

ADMIN = ("admin", "admin")
USER = ("sync.user", "sync-user-pw")

HERE = Path(__file__).parent
# A Swiss server makes mistakes with time zones visible.
ENVIRONMENT = os.environ | {"TZ": "Europe/Zurich"}
ZOPE_CONF = """\
instancehome {home}
<environment>
  zope_i18n_compile_mo_files true
  PTS_LANGUAGES de en fr
  zope_i18n_allowed_languages de en fr
</environment>
<zodb_db main>
  <filestorage>
    path {home}/var/Data.fs
    blob-dir {home}/var/blobs
  </filestorage>
  mount-point /
</zodb_db>
"""
WSGI_INI = """\
[app:main]
use = egg:Zope#main
zope_conf = {home}/etc/zope.conf
[server:main]
use = egg:waitress#main
listen = 127.0.0.1:{port}
threads = 2
"""


def install():
    """The folder that holds Plone's environment and an empty site. Each is made when its recipe changes."""
    with installing("plone") as folder:
        venv, site = folder / "venv", folder / "site"
        pins, script = HERE / "constraints.txt", HERE / "make_site.py"
        if not _made_from(venv, pins):
            shutil.rmtree(site, ignore_errors=True)
            _run(uv(), "venv", "--clear", "--python", sys.executable, venv)
            _run(uv(), "pip", "install", "--python", venv, "-c", pins, "Products.CMFPlone", "plone.restapi")
            shutil.copy(pins, venv / ".installed")
        if not _made_from(site, script):
            shutil.rmtree(site, ignore_errors=True)
            (site / "etc").mkdir(parents=True)
            (site / "var").mkdir()
            shutil.copy(
                next(venv.glob("lib/*/site-packages/Zope2/utilities/skel/etc/site.zcml")), site / "etc"
            )
            (site / "etc/zope.conf").write_text(ZOPE_CONF.format(home=site))
            _run(venv / "bin/zconsole", "run", site / "etc/zope.conf", script)
            shutil.copy(script, site / ".installed")
        return folder


@contextmanager
def running(home):
    """Serve a fresh copy of the site from the new folder `home`, and give its URL."""
    folder, port = install(), free_port()
    shutil.copytree(folder / "site", home)
    (home / "etc/zope.conf").write_text(ZOPE_CONF.format(home=home))
    (home / "wsgi.ini").write_text(WSGI_INI.format(home=home, port=port))
    url = f"http://127.0.0.1:{port}/gever"
    with open(home / "server.log", "w") as log:
        server = subprocess.Popen(
            [folder / "venv/bin/runwsgi", home / "wsgi.ini"], stdout=log, stderr=log, env=ENVIRONMENT
        )
    try:
        deadline = time.monotonic() + 240
        while not _answers(url):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"Plone did not start:\n{(home / 'server.log').read_text()[-2000:]}")
            time.sleep(0.25)
        yield url
    finally:
        server.kill()
        server.wait()


def _made_from(folder, recipe):
    stamp = folder / ".installed"
    return stamp.exists() and stamp.read_bytes() == recipe.read_bytes()


def _run(*command):
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT)
    if done.returncode:
        missing(f"Plone could not be installed:\n{(done.stdout + done.stderr)[-2000:]}")


def _answers(url):
    try:
        headers = {"Accept": "application/json"}
        return httpx.get(url, auth=ADMIN, headers=headers, timeout=60, trust_env=False).is_success
    except httpx.TransportError:
        return False
