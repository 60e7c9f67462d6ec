"""Starts the servers that tests talk to, on loopback, and stops them when their `with` block ends."""

import contextlib
import os
import socket
import subprocess
import tempfile
import threading
import time
import urllib.error
import urllib.request
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

SECONDS = 300
MEDIA_TYPES = {
    ".ttl": "text/turtle",
    ".nt": "application/n-triples",
    ".trig": "application/trig",
    ".nq": "application/n-quads",
}
JENA_JARS = (
    "jena-*", "rdf4j-*", "commons-*", "dexx*", "gson", "guava", "http*", "jackson-*", "jakarta.json*", "jsonld-java",
    "protobuf", "slf4j-api", "slf4j-nop", "*thrift", "titanium*",
)  # fmt: skip
HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Failure(Exception):
    """A program did not do what a test expects."""


def require(holds: bool, message: str) -> None:
    if not holds:
        raise Failure(message)


def post(url: str, body: bytes, media_type: str) -> tuple[int, str]:
    try:
        with HTTP.open(urllib.request.Request(url, body, {"Content-Type": media_type}), timeout=SECONDS) as reply:
            return reply.status, reply.read().decode()
    except urllib.error.HTTPError as reply:
        return reply.code, reply.read().decode()


def upload(url: str, file: Path) -> None:
    status, text = post(url, file.read_bytes(), MEDIA_TYPES[file.suffix])
    require(status < 300, f"the endpoint refused {file.name}: {text}")


def free_port() -> int:
    """A port whose successor is free too, since Virtuoso takes both."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port: int = probe.getsockname()[1]
            with contextlib.suppress(OSError, OverflowError), socket.create_server(("127.0.0.1", port + 1)):
                return port


@contextlib.contextmanager
def running(
    command: Sequence[str | Path], folder: Path | None = None, quiet: bool = False
) -> Iterator["subprocess.Popen[str]"]:
    errors = subprocess.DEVNULL if quiet else None
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=errors, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def first_line(process: "subprocess.Popen[str]") -> str:
    assert process.stdout
    deadline = threading.Timer(SECONDS, process.terminate)
    deadline.start()
    try:
        return str(process.stdout.readline())
    finally:
        deadline.cancel()


@contextlib.contextmanager
def oxigraph(files: Sequence[Path]) -> Iterator[str]:
    """Oxigraph's server, holding the files. Its routes are /query and /update under the URL that is yielded."""
    port = free_port()
    with running(["oxigraph", "serve", "--union-default-graph", "--bind", f"127.0.0.1:{port}"], quiet=True) as process:
        while process.poll() is None:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.02)
        require(process.poll() is None, "Oxigraph's server did not start")
        url = f"http://127.0.0.1:{port}"
        for file in files:
            upload(url + ("/store" if file.suffix in (".trig", ".nq") else "/store?default"), file)
        yield url


@contextlib.contextmanager
def virtuoso(row_cap: int, files: Sequence[Path] = ()) -> Iterator[str]:
    """Virtuoso, holding the files in the graph <urn:data>. Its route is /sparql under the URL that is yielded."""
    port, script = free_port(), Path(__file__).with_name("start-virtuoso")
    with tempfile.TemporaryDirectory() as folder, running([script, folder, str(port), str(row_cap), *files]) as process:
        require(first_line(process) == "ready\n", "Virtuoso did not start")
        yield f"http://127.0.0.1:{port}"


@contextlib.contextmanager
def jena() -> Iterator[str]:
    """Jena's engine, empty. Its routes are /NAME/data, /NAME/query and /NAME/update under the URL that is yielded."""
    jars = sorted({jar.resolve() for pattern in JENA_JARS for jar in Path("/usr/share/java").glob(f"{pattern}.jar")})
    source = Path(__file__).with_name("jena") / "Endpoint.java"
    with tempfile.TemporaryDirectory() as folder:
        # Debian moved these messages' classes and left the messages behind, and Jena cannot start without them.
        with zipfile.ZipFile("/usr/share/java/jena-core.jar") as core:
            for name in core.namelist():
                if name.startswith("org/apache/jena/ext/xerces/") and name.endswith(".properties"):
                    messages = Path(folder, name.removeprefix("org/apache/jena/ext/"))
                    messages.parent.mkdir(parents=True, exist_ok=True)
                    messages.write_bytes(core.read(name))
        class_path = ["-cp", os.pathsep.join([folder, *map(str, jars)])]
        subprocess.run(
            ["javac", "-Xlint:all,-path", "-Werror", "-proc:none", "-d", folder, *class_path, source], check=True
        )
        with running(["java", *class_path, "Endpoint"]) as process:
            port = first_line(process).strip()
            require(port.isdigit(), "Jena did not start")
            yield f"http://127.0.0.1:{port}"


@contextlib.contextmanager
def gateway(
    flags: Sequence[str | Path], folder: Path | None = None, quiet: bool = False, wrapper: Sequence[str] = ()
) -> Iterator[str]:
    """`$SHAPEGATE serve`. Yields the URL of /graphql."""
    command = [*wrapper, os.environ["SHAPEGATE"], "serve", "--bind", "127.0.0.1:0", *flags]
    with running(command, folder, quiet) as process:
        line = first_line(process)
        require(line.startswith("listening on http://127.0.0.1:"), f"serve printed {line!r}")
        yield line.split()[2] + "/graphql"
