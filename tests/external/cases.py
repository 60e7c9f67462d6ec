#!/usr/bin/env python3
"""Has the case runner of `cargo test` try any binary: cases.py BACKEND BINARY CASE_OR_FOLDER...

BACKEND is files, test-endpoint, oxigraph, virtuoso, jena or store. tests/cases/README.md describes them.
"""

import os
import sys

import ignored

ROW_CAP = 3  # Nearly every query reaches it.

if len(sys.argv) < 4:
    sys.exit(__doc__)
backend = sys.argv[1]
binary, *paths = map(os.path.abspath, sys.argv[2:])
variables = {"CASE_BACKEND": backend, "CASE_BINARY": binary, "CASE_PATHS": os.pathsep.join(paths)}
sys.exit(ignored.run("cases::outside", backend, ROW_CAP, variables))
