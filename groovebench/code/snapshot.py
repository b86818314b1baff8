"""The package's source as it was when this process began, whatever is edited later."""

from groovebench.system.paths import PACKAGE

SOURCES = {path: path.read_bytes() for path in PACKAGE.rglob("[!.]*.py")}
