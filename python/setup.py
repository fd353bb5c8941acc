"""Builds the wheel, which carries ampctl. Go builds that from the checkout around this folder.

scripts/release has built it already, and sets CBAMP_WHEEL_PROGRAM, CBAMP_WHEEL_TARGET and CBAMP_WHEEL_VERSION.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:  # before setuptools 70.1
    from wheel.bdist_wheel import bdist_wheel

HERE = Path(__file__).resolve().parent

# The program is static, so any C library will do. Go itself needs macOS 12.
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
    if not name and shutil.which("git") and (HERE.parent / ".git").exists():
        described = subprocess.run(["git", "describe", "--tags", "--always"], cwd=HERE, capture_output=True, text=True)
        name = described.stdout.strip()
    public = re.match(r"v?(\d+(?:\.\d+)+)(?:-?(a|b|alpha|beta|rc)\.?(\d+))?", name)
    label = ".".join(re.findall(r"[0-9A-Za-z]+", name[public.end():] if public else name))
    return ("".join(public.groups("")) if public else "0") + ("+" + label if label else "")


class BuildWithProgram(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, "cbamp").resolve()
        shutil.rmtree(package, ignore_errors=True)  # an earlier build may have left files that are gone
        super().run()
        if getattr(self, "editable_mode", False):
            package = HERE / "cbamp"
        else:
            self.copy_license(package)
        if program := os.environ.get("CBAMP_WHEEL_PROGRAM"):
            shutil.copy(program, package)
            return
        if not shutil.which("go"):
            raise SystemExit("cbamp needs Go on the PATH to build ampctl. Install Go, or a wheel from a release.")
        environment = {name: value for name, value in os.environ.items() if name not in ("GOOS", "GOARCH")}
        subprocess.run(["go", "build", "-ldflags=-s -w", "-o", f"{package}{os.sep}", "./cmd/ampctl"],
                       cwd=HERE.parent, env={**environment, "CGO_ENABLED": "0"}, check=True)

    def copy_license(self, package: Path) -> None:
        if not (HERE.parent / "LICENSE").exists():
            raise SystemExit("cbamp builds only inside its checkout, which has ampctl's source: pip install ./python")
        shutil.copy(HERE.parent / "LICENSE", package)


class PlatformDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class WheelForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        target = os.environ.get("CBAMP_WHEEL_TARGET")
        if target and target not in PLATFORMS:
            raise SystemExit(f"there is no wheel for {target}, only for {', '.join(PLATFORMS)}")
        return "py3", "none", PLATFORMS[target] if target else super().get_tag()[2]


setup(version=version(), packages=["cbamp"], package_data={"cbamp": ["py.typed"]}, distclass=PlatformDistribution,
      cmdclass={"build_py": BuildWithProgram, "bdist_wheel": WheelForAnyPython})
