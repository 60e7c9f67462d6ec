"""Runs the property test of the reading language through a real engine: reading.py virtuoso|jena"""

import os
import subprocess
import sys

import servers

engine = sys.argv[1]
# A row cap that many queries reach.
with servers.virtuoso(row_cap=10) if engine == "virtuoso" else servers.jena() as url:
    command = ["cargo", "test", "--locked", "--test", "integration", "--", "--ignored", f"through_{engine}"]
    environment = {**os.environ, engine.upper(): url.removeprefix("http://")}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=False)
print(done.stdout)
sys.exit(0 if "ok. 1 passed" in done.stdout else 1)
