"""What the university benchmarks share: their data, their rivals, and servers that stop when a `with` block ends.

Data and installed packages are kept under $SHAPEGATE_CACHE (default ~/.cache/shapegate). Memory and CPU time are
read from /proc, so they need Linux.
"""

import contextlib
import hashlib
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
UNIVERSITY = ROOT / "benches" / "university"
SHAPES = UNIVERSITY / "shapes.ttl"
CACHE = Path(os.environ.get("SHAPEGATE_CACHE") or Path.home() / ".cache" / "shapegate")

sys.dont_write_bytecode = True
sys.path.insert(0, str(UNIVERSITY))
os.environ["NO_PROXY"] = os.environ["no_proxy"] = "127.0.0.1,localhost"

Command = Sequence[str | Path]


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def data_file(scale: int) -> Path:
    """`generate.py SCALE`, written once for each version of the generator."""
    generator = UNIVERSITY / "generate.py"
    path = CACHE / "data" / f"university-{scale}-{hashlib.sha256(generator.read_bytes()).hexdigest()[:8]}.nt"
    if not path.exists():
        say(f"writing {path}")
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        with draft.open("wb") as file:
            subprocess.run([sys.executable, generator, str(scale)], stdout=file, check=True)
        draft.rename(path)
    return path


def count_triples(data: Path) -> int:
    with data.open("rb") as lines:
        return sum(1 for _ in lines)


def install_node_server(name: str, script: str) -> Command:
    """The command that runs a rival in `university/NAME`, less its arguments."""
    source, folder = UNIVERSITY / name, CACHE / "npm" / name
    folder.mkdir(parents=True, exist_ok=True)
    for file in ("package.json", "package-lock.json", script):
        shutil.copyfile(source / file, folder / file)
    installed, wanted = folder / "installed", (source / "package-lock.json").read_bytes()
    if not installed.exists() or installed.read_bytes() != wanted:
        say(f"installing {name} in {folder}")
        subprocess.run(["npm", "ci", "--no-audit", "--no-fund"], cwd=folder, stdout=sys.stderr, check=True)
        installed.write_bytes(wanted)
    return ["node", folder / script]


def install_baseline() -> Command:
    return install_node_server("baseline", "server.mjs")


def install_oxigraph() -> Path:
    """Oxigraph's server, in the version that the tests use."""
    requirements = (ROOT / "tests" / "external" / "requirements.txt").read_text().split()
    pin = next(line for line in requirements if line.startswith("oxigraph=="))
    environment = CACHE / pin.replace("==", "-")
    if not (environment / "bin" / "oxigraph").exists():
        say(f"installing {pin} in {environment}")
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run([environment / "bin" / "pip", "install", "--quiet", pin], stdout=sys.stderr, check=True)
    return environment / "bin" / "oxigraph"


def shapegate(binary: Path, *flags: str | Path) -> Command:
    return [binary.resolve(), "serve", "--bind", "127.0.0.1:0", "--schema", SHAPES, *flags]


@dataclass
class Running:
    url: str
    pid: int
    started: float  # by time.perf_counter

    def resident_mib(self, field: str = "VmRSS") -> float:
        """`VmHWM` is the peak."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def serving(command: Command) -> Iterator[Running]:
    """Runs a server that prints `listening on URL` when it is ready."""
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            line = process.stdout.readline()
            if not line.startswith("listening on "):
                sys.exit(f"{command[0]} did not start")
            yield Running(line.split()[2] + "/graphql", process.pid, started)
        finally:
            process.kill()


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """In Markdown, with the first row as its head."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")
    print()


def figure(value: float) -> str:
    """Three significant digits, and never an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"
