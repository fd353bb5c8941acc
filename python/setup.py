"""Builds the wheel, which carries ampctl and, if there is a C compiler, the same as a shared library.

Go builds them from the checkout around this folder, or from the copy of their source that an sdist has.
scripts/release has built them already, and sets CBAMP_WHEEL_PROGRAM, CBAMP_WHEEL_LIBRARY (which may be empty),
CBAMP_WHEEL_TARGET and CBAMP_WHEEL_VERSION.
"""

import email
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

MODULE = "github.com/cbamp/cbamp"
HERE = Path(__file__).resolve().parent
SOURCE = HERE / "go" if (HERE / "go" / "go.mod").exists() else HERE.parent

# The program is static, so without the library any C library will do. Go itself needs macOS 12.
PLATFORMS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


def version() -> str:
    """Spells a tag such as v1.2.0-rc1 as Python does. Any other name becomes a label on version 0."""
    name = os.environ.get("CBAMP_WHEEL_VERSION", "")
    if not name and (HERE / "PKG-INFO").exists():
        return str(email.message_from_bytes((HERE / "PKG-INFO").read_bytes())["Version"])
    if not name and shutil.which("git") and (HERE.parent / ".git").exists():
        described = subprocess.run(["git", "describe", "--tags", "--always"], cwd=HERE, capture_output=True, text=True)
        name = described.stdout.strip()
    public = re.match(r"v?(\d+(?:\.\d+)+)(?:-?(a|b|alpha|beta|rc)\.?(\d+))?", name)
    label = ".".join(re.findall(r"[0-9A-Za-z]+", name[public.end():] if public else name))
    return ("".join(public.groups("")) if public else "0") + ("+" + label if label else "")


def go(*arguments: str, cgo: bool = False) -> str:
    if not (SOURCE / "go.mod").exists():
        raise SystemExit("cbamp builds only from its checkout or its sdist, which have ampctl's source")
    if not shutil.which("go"):
        raise SystemExit("cbamp needs Go on the PATH to build ampctl. Install Go, or a wheel from a release.")
    environment = {name: value for name, value in os.environ.items() if name not in ("GOOS", "GOARCH")}
    return subprocess.run(["go", *arguments], cwd=SOURCE, env={**environment, "CGO_ENABLED": str(int(cgo))},
                          check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


class BuildWithProgram(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, "cbamp").resolve()
        shutil.rmtree(package, ignore_errors=True)  # an earlier build may have left files that are gone
        super().run()
        if getattr(self, "editable_mode", False):
            package = HERE / "cbamp"
        if program := os.environ.get("CBAMP_WHEEL_PROGRAM"):
            for built in filter(None, [program, os.environ.get("CBAMP_WHEEL_LIBRARY")]):
                shutil.copy(built, package)
        else:
            go("build", *build_flags(), "-o", f"{package}{os.sep}", "./cmd/ampctl")
            build_library(package)
        if package != HERE / "cbamp":
            shutil.copy(SOURCE / "LICENSE", package)


def build_library(package: Path) -> None:
    """Leaves it out unless it can be built and loaded, as it cannot with musl. Calls then run the program."""
    name = "libampctl" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
    (package / name).unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        library = os.path.join(folder, name)
        try:
            go("build", "-trimpath", "-buildmode=c-shared", "-tags=library,netgo,osusergo", *build_flags(),
               "-o", library, "./cmd/ampctl", cgo=True)
            load = "import ctypes, sys; ctypes.CDLL(sys.argv[1]).cbamp_stop(ctypes.c_int64(), 0)"
            subprocess.run([sys.executable, "-c", load, library], check=True, timeout=120)
        except subprocess.SubprocessError as error:
            print(f"cbamp will start a process for each call, as it has no shared library: {error}", file=sys.stderr)
        else:
            shutil.copy(library, package)


def build_flags() -> list[str]:
    if SOURCE == HERE.parent:
        return ["-ldflags=-s -w"]
    # An sdist has no history from which Go could tell the version.
    return ["-buildvcs=false", f"-ldflags=-s -w -X {MODULE}/internal/base/version.release=v{version()}"]


class SdistWithSource(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        wanted = [SOURCE / name for name in ("go.mod", "go.sum", "LICENSE")]
        template = '{{if and .Module .Module.Main}}{{.Dir}}{{range .EmbedFiles}}{{"\\t"}}{{.}}{{end}}{{end}}'
        for line in go("list", "-deps", "-f", template, "./cmd/ampctl").splitlines():
            folder, *embedded = line.split("\t")
            wanted += [Path(folder, name) for name in embedded]
            wanted += [path for path in Path(folder).iterdir() if re.search(r"(?<!_test)\.(go|s|h)$", path.name)]
        for path in wanted:
            copy = Path(base_dir, "go", path.parent.resolve().relative_to(SOURCE), path.name)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


def platform(target: str) -> str:
    """Names the newest glibc of which the library uses a symbol, if there is one for Linux."""
    library = os.environ.get("CBAMP_WHEEL_LIBRARY")
    if not library or not target.startswith("linux/"):
        return PLATFORMS[target]
    needs = re.findall(rb"(?<=\0)GLIBC_(?:2\.(\d+)[.\d]*|ABI_DT_RELR)\0", Path(library).read_bytes())
    if not needs:
        raise SystemExit(f"{library} is not linked with glibc, and Go's libraries load with no other C library")
    minor = max(17, *(int(minor or 36) for minor in needs))  # DT_RELR came with 2.36
    return f"manylinux_2_{minor}_{'x86_64' if target == 'linux/amd64' else 'aarch64'}"


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        target = os.environ.get("CBAMP_WHEEL_TARGET")
        if target and target not in PLATFORMS:
            raise SystemExit(f"there is no wheel for {target}, only for {', '.join(PLATFORMS)}")
        return "py3", "none", platform(target) if target else super().get_tag()[2]


setup(version=version(), packages=["cbamp"], package_data={"cbamp": ["py.typed"]}, distclass=PlatformDistribution,
      cmdclass={"build_py": BuildWithProgram, "bdist_wheel": WheelForAnyPython, "sdist": SdistWithSource})
