"""Runs the property test of the reading language through a real engine: reading.py virtuoso|jena"""

import sys

import ignored

ROW_CAP = 10  # Many queries reach it.

engine = sys.argv[1]
sys.exit(ignored.run(f"reading::agreement::through_{engine}", engine, ROW_CAP, {}))
