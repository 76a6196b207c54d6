"""CPython for Windows, under Wine, with this checkout's wheel installed in it."""

import os
import subprocess
import sys
from pathlib import Path

from tests.conftest import ROOT
from tests.deployment.conftest import call, from_conda_forge, require

COMPILER = "x86_64-w64-mingw32-gcc"
CALENDAR = (
    r"HKLM\Software\Microsoft\WindowsRuntime\ActivatableClassId\Windows.Globalization.Calendar"
)
# An ordinary account on Windows may not make symbolic links. Its name may be Persian.
AN_ORDINARY_ACCOUNT = """
import os
def symlink(*_, **__):
    raise OSError("A required privilege is not held by the client")
os.symlink = symlink
os.environ["TEMP"] = os.environ["TMP"] = "C:\\\\پوشه موقت"
"""


class Windows:
    def __init__(self, folder):
        require("wine", "wineserver", COMPILER)
        self.python, self.drive = folder / "python/python.exe", folder / "wine/drive_c"
        self.environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("PYTHON")},
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(self.drive.parent),
            "WINEDEBUG": "-all",
            # NumPy needs Microsoft's own C runtime, which comes with this Python.
            "WINEDLLOVERRIDES": "mscoree=;mshtml=;ucrtbase=n,b",
        }
        for name in ("DISPLAY", "TMPDIR", "XDG_CACHE_HOME"):
            self.environment.pop(name, None)

    def install(self):
        home, uv = self.python.parent, Path(sys.executable).with_name("uv")
        from_conda_forge(home, "--platform", "win-64", "python=3.11")
        call(uv, "build", "--wheel", "--out-dir", home, ROOT)
        target = "--python-platform", "x86_64-pc-windows-msvc", "--python-version", "3.11"
        target += "--python", sys.executable, "--target", home / "Lib/site-packages"
        pins = "--constraint", ROOT / "constraints.txt"
        call(uv, "pip", "install", *target, *pins, *home.glob("lifetally-*.whl"))
        (home / "Lib/site-packages/sitecustomize.py").write_text(AN_ORDINARY_ACCOUNT)

    def boot(self):
        # A server that stays saves each command its start, and leaves no service on its pipes.
        self.drive.parent.mkdir()
        self._quietly("wineserver", "--persistent")
        self._wine("wineboot", "--init")
        self._wine("winecfg", "-v", "win10")
        gaps = self.drive / "windows/system32/bcryptprimitives.dll"
        source = Path(__file__).with_name("wine_gaps.c")
        call(COMPILER, "-shared", "-o", gaps, source, "-ladvapi32", "-lruntimeobject")
        self._wine(
            "reg", "add", CALENDAR, "/f", "/v", "DllPath", "/d", rf"C:\windows\system32\{gaps.name}"
        )
        (self.drive / "پوشه موقت").mkdir()

    def another_drive(self, letter):
        folder = self.drive.with_name(f"drive_{letter[0]}")
        folder.mkdir()
        (self.drive.parent / "dosdevices" / letter).symlink_to(folder)
        return folder

    def shut_down(self):
        """End the programs of this Wine prefix, and no other."""
        subprocess.run(["wineserver", "--kill"], env=self.environment, check=False)

    def lifetally(self, *arguments, status=0):
        command = "wine", self.python, "-m", "lifetally", *arguments
        return call(*command, status=status, env=self.environment, cwd=self.drive)

    def _wine(self, *command):
        self._quietly("wine", *command)

    def _quietly(self, *command):
        # Wine's services would keep a pipe open after the command has ended.
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(command, env=self.environment, check=True, timeout=1800, **quiet)
