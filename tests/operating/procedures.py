"""Runs the commands that a page of the manual gives."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.process import ROOT
from tests.servers import postgresql


def run_block(page, holding, service):
    """Run the page's one shell block that holds these words, with the service's settings."""
    (block,) = (each for each in re.findall(r"```sh\n(.*?)```", page, re.DOTALL) if holding in each)
    tools = [postgresql.programs()] if re.search(r"\b(pg_\w+|psql)\b", block) else []
    env = {f"CONNECTORS_{name.upper()}": str(value) for name, value in service.settings.items()}
    env["PATH"] = os.pathsep.join(map(str, [Path(sys.executable).parent, *tools, os.environ["PATH"]]))
    env["PYTHONPATH"] = str(ROOT)
    subprocess.run(["sh", "-ec", block], cwd=service.data_dir.parent, env=os.environ | env, check=True)
