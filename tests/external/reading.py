"""Runs the property test of the reading language through Virtuoso, under a row cap that many queries reach."""

import os
import subprocess
import sys

import servers

with servers.virtuoso(row_cap=10) as url:
    command = ["cargo", "test", "--locked", "--test", "integration", "--", "--ignored", "through_virtuoso"]
    environment = {**os.environ, "VIRTUOSO": url.removeprefix("http://")}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=False)
print(done.stdout)
sys.exit(0 if "ok. 1 passed" in done.stdout else 1)
