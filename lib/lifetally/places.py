"""A place is a path on a disk, or on S3-compatible storage. Both answer to `pathlib`'s verbs.

The store's address and keys come from the environment alone. No client is left to look for them
elsewhere, and no message repeats what the store said, since that may quote a key.
"""

import io
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal, NamedTuple, cast
from urllib.parse import quote

from lifetally.errors import InputError, LifetallyError

BUCKET = r"[a-z0-9][a-z0-9.-]{1,62}"
KEY_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
_SCHEME = re.compile(r"s3a?://", re.IGNORECASE)
_READ_AHEAD = 1 << 20


@dataclass(frozen=True)
class Access:
    """How to reach the store."""

    endpoint: str
    region: str
    key: str = field(repr=False)
    secret: str = field(repr=False)
    token: str = field(repr=False)

    @classmethod
    def from_environment(cls, place: object) -> "Access":
        endpoint = _first_set(*_ENDPOINT_VARIABLES).rstrip("/")
        key, secret, token = map(_first_set, KEY_VARIABLES)
        needed = zip(("AWS_ENDPOINT_URL", *KEY_VARIABLES), (endpoint, key, secret), strict=False)
        if missing := [name for name, value in needed if not value]:
            raise InputError(
                f"{place}: to reach the store, set {' and '.join(missing)} in the environment."
            )
        if not re.fullmatch(r"https?://[\w.:\[\]-]+", endpoint):
            raise InputError(
                f"{place}: AWS_ENDPOINT_URL must be the store's address alone, such as "
                "https://store.example.org:9000, with no bucket and no password."
            )
        region = _first_set("AWS_REGION", "AWS_DEFAULT_REGION") or "us-east-1"
        return cls(endpoint, region, key, secret, token)

    def variables(self) -> dict[str, str]:
        """The same in full, as Sail and delta-rs read it."""
        keys = zip(KEY_VARIABLES, (self.key, self.secret, self.token), strict=True)
        return {
            **{name: value for name, value in keys if value},
            "AWS_ENDPOINT_URL": self.endpoint,
            "AWS_REGION": self.region,
            "AWS_ALLOW_HTTP": "true",
        }


class ObjectStatus(NamedTuple):
    st_size: int
    st_ctime: float
    etag: str


@dataclass(frozen=True, order=True)
class ObjectPath:
    """An object, or the folder of those whose keys begin alike."""

    path: PurePosixPath
    """The bucket, and then the key."""
    _access: Access | None = field(default=None, compare=False, repr=False)
    _listed_as: str | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return f"s3://{self.path}"

    def __truediv__(self, name: str) -> "ObjectPath":
        return self.joinpath(name)

    def __reduce__(self) -> tuple[Any, ...]:
        """A task takes the driver's keys with it, so a cluster's workers need none."""
        return ObjectPath, (self.path, self.access)

    @property
    def access(self) -> Access:
        return self._access or Access.from_environment(self)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def suffix(self) -> str:
        return self.path.suffix

    @property
    def parent(self) -> "ObjectPath":
        return ObjectPath(self.path.parent, self._access)

    @property
    def parents(self) -> list["ObjectPath"]:
        """The last is the bucket."""
        return [ObjectPath(path, self._access) for path in self.path.parents[:-1]]

    def joinpath(self, *names: str) -> "ObjectPath":
        return ObjectPath(self.path.joinpath(*names), self._access)

    def as_uri(self) -> str:
        return f"s3://{quote(str(self.path), safe='/=')}"

    def resolve(self) -> "ObjectPath":
        return self

    def is_symlink(self) -> bool:
        return False

    def exists(self) -> bool:
        return self._kind() != "NotFound"

    def is_dir(self) -> bool:
        return self._kind() == "Directory"

    def is_file(self) -> bool:
        return self._kind() == "File"

    def stat(self) -> ObjectStatus:
        with self._store() as store, store.open_input_file(str(self.path)) as file:
            changed = store.get_file_info(str(self.path)).mtime
            return ObjectStatus(file.size(), changed.timestamp(), file.metadata()["ETag"].decode())

    def iterdir(self) -> Iterator["ObjectPath"]:
        from pyarrow.fs import FileSelector

        with self._store() as store:
            found = store.get_file_info(FileSelector(str(self.path), allow_not_found=True))
        return (ObjectPath(PurePosixPath(one.path), self._access, one.type.name) for one in found)

    @contextmanager
    def open(self, mode: Literal["rb", "wb"]) -> Iterator[IO[bytes]]:
        with self._store() as store:
            if mode == "wb":
                with store.open_output_stream(str(self.path), compression=None) as stream:
                    yield cast(IO[bytes], stream)
            else:
                with store.open_input_file(str(self.path)) as file:
                    yield io.BufferedReader(_Ranges(self, file), _READ_AHEAD)

    def mkdir(self, parents: bool = False, exist_ok: bool = False) -> None:
        """A store needs no folders."""

    def require_bucket(self) -> None:
        """Raise the error that says why, unless the bucket can be listed."""
        from pyarrow.fs import FileSelector

        bucket = self.path.parts[0]
        with self._store() as store:
            # The answer to a listing says what is wrong, where that to a HEAD has only a number.
            store.get_file_info(FileSelector(f"{self.path}/.lifetally", allow_not_found=True))
            if store.get_file_info(bucket).type.name == "NotFound":
                raise InputError(
                    f"{self}: the store at {self.access.endpoint} has no bucket {bucket}. "
                    "Correct its name, or have it made."
                )

    def _kind(self) -> str:
        if self._listed_as:
            return self._listed_as
        with self._store() as store:
            return str(store.get_file_info(str(self.path)).type.name)

    @contextmanager
    def _store(self) -> Iterator[Any]:
        try:
            yield _file_system(self.access)
        except OSError as error:
            if code := re.search(r"AWS Error (\w+(?: \(HTTP status \d+\))?)", str(error)):
                raise self._explained(code[1]) from None
            raise

    def _explained(self, code: str) -> LifetallyError:
        store = f"{self}: the store at {self.access.endpoint}"
        if re.search("ACCESS|SIGNATURE|TOKEN|40[013]", code):
            return InputError(
                f"{store} refused the request ({code}). Check AWS_ACCESS_KEY_ID, "
                "AWS_SECRET_ACCESS_KEY and AWS_REGION, and that the key may use this bucket."
            )
        fault = "does not answer" if "NETWORK" in code else f"failed ({code})"
        return LifetallyError(
            f"{store} {fault}. Check AWS_ENDPOINT_URL, the network and the store itself, then "
            "run again: finished steps are kept."
        )


Place = Path | ObjectPath


def on_store(address: str) -> ObjectPath | None:
    """The place that an address such as `s3://lake/in` names. Any other text gives None."""
    scheme = _SCHEME.match(address)
    if scheme and not re.match(f"{BUCKET}(/|$)", address[scheme.end() :]):
        # It is not quoted, since someone may have written a key in it.
        raise InputError(
            "An address that begins with s3:// must go on with the name of one bucket, such as "
            "s3://lake/in/{year}/*. The store's own address and keys go in the AWS_* variables."
        )
    return ObjectPath(PurePosixPath(address[scheme.end() :])) if scheme else None


def below(place: Place, folder: Place) -> str:
    """The path of a place from a folder that it lies in."""
    inner, outer = (one.path if isinstance(one, ObjectPath) else one for one in (place, folder))
    return inner.relative_to(outer).as_posix()


def files_below(folder: Place) -> list[Place]:
    entries: list[Place] = list(folder.iterdir()) if folder.is_dir() else []
    found = (file for one in entries for file in (files_below(one) if one.is_dir() else [one]))
    return sorted(found, key=str)


def for_arrow(place: Place, mode: Literal["rb", "wb"]) -> AbstractContextManager[Path | IO[bytes]]:
    """What to give Arrow, which is quicker with a file on a disk if it opens that itself."""
    return nullcontext(place) if isinstance(place, Path) else place.open(mode)


def move(file: Place, target: Place) -> None:
    """Within one disk or one store."""
    if isinstance(file, Path):
        shutil.move(file, str(target))
        return
    assert isinstance(target, ObjectPath)
    with file._store() as store:
        store.move(str(file.path), str(target.path))


def remove_folder(folder: Place) -> None:
    """With all that is in it, if it is there."""
    if isinstance(folder, Path):
        shutil.rmtree(folder, ignore_errors=True)
    elif folder.exists():
        with folder._store() as store:
            store.delete_dir(str(folder.path))


def tidy_away(folder: Place) -> None:
    """As `remove_folder`, for scratch space: what cannot be removed now, the next run removes."""
    with suppress(LifetallyError):
        remove_folder(folder)


def without_keys(text: str) -> str:
    for key in filter(None, map(_first_set, KEY_VARIABLES)):
        text = text.replace(key, "…")
    return text


class _Ranges(io.RawIOBase):
    """An object as a file. A fault of the store is never taken for damage to the file."""

    def __init__(self, place: ObjectPath, file: Any) -> None:
        self._place, self._file, self._at = place, file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        if (at := offset + (0, self._at, int(self._file.size()))[whence]) < 0:
            raise OSError(22, "Invalid argument")
        self._at = at
        return at

    def readinto(self, buffer: Any) -> int:
        data = self._take(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return self._take(self._file.size())

    def _take(self, most: int) -> bytes:
        size = min(most, self._file.size() - self._at)
        with self._place._store():
            data: bytes = self._file.read_at(size, self._at) if size > 0 else b""
        self._at += len(data)
        return data


@cache
def _file_system(access: Access) -> Any:
    # Amazon's library would otherwise ask a cloud's metadata service for a region.
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    from pyarrow.fs import AwsStandardS3RetryStrategy, S3FileSystem

    scheme, _, host = access.endpoint.partition("://")
    return S3FileSystem(
        access_key=access.key,
        secret_key=access.secret,
        session_token=access.token or None,
        region=access.region,
        scheme=scheme,
        endpoint_override=host,
        connect_timeout=10,
        request_timeout=60,
        retry_strategy=AwsStandardS3RetryStrategy(max_attempts=3),
        tls_ca_file_path=_first_set("AWS_CA_BUNDLE") or None,
    )


def _first_set(*names: str) -> str:
    return next(filter(None, (os.environ.get(name, "").strip() for name in names)), "")
