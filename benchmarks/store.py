"""A real MinIO on loopback."""

import os
import secrets
import socket
import subprocess
import time
import urllib.request
from pathlib import Path

import psutil
from pyarrow.fs import FileSelector, S3FileSystem


class Store:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder
        self.key, self.secret = f"key{secrets.token_hex(8)}", f"secret{secrets.token_hex(16)}"
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.address = f"127.0.0.1:{free.getsockname()[1]}"
        # As in the compose file, a folder is a bucket.
        (folder / "data/lake").mkdir(parents=True)
        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
        self.files = S3FileSystem(
            access_key=self.key,
            secret_key=self.secret,
            region="us-east-1",
            scheme="http",
            endpoint_override=self.address,
        )

    @property
    def variables(self) -> dict[str, str]:
        return {
            **dict.fromkeys(("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"), f"http://{self.address}"),
            "AWS_SESSION_TOKEN": "",
            "AWS_ACCESS_KEY_ID": self.key,
            "AWS_SECRET_ACCESS_KEY": self.secret,
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def start(self) -> None:
        environment = {
            **dict.fromkeys(("MINIO_UPDATE", "MINIO_BROWSER", "MINIO_CALLHOME_ENABLE"), "off"),
            "MINIO_ROOT_USER": self.key,
            "MINIO_ROOT_PASSWORD": self.secret,
            "HOME": str(self.folder),
            "PATH": os.environ["PATH"],
        }
        command = [
            str(self.program),
            "server",
            "--address",
            self.address,
            str(self.folder / "data"),
        ]
        log = self.folder / "minio.log"
        with log.open("ab") as file:
            self.process = subprocess.Popen(command, env=environment, stdout=file, stderr=file)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + 300
        while True:
            try:
                direct.open(f"http://{self.address}/minio/health/cluster", timeout=30).close()
                return
            except OSError:
                assert self.process.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.2)

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()

    def upload(self, folder: Path, name: str) -> None:
        for path in (path for path in folder.rglob("*") if path.is_file()):
            self.write(f"{name}/{path.relative_to(folder)}", path.read_bytes())

    def write(self, name: str, content: bytes) -> None:
        with self.files.open_output_stream(name, compression=None) as stream:
            stream.write(content)

    def names(self, folder: str) -> list[str]:
        found = self.files.get_file_info(FileSelector(folder, True, recursive=True))
        return [one.path for one in found if one.is_file]

    def bytes_sent(self) -> int:
        """All that the server has written since it started, to sockets and to files."""
        return int(psutil.Process(self.process.pid).io_counters().write_chars)
