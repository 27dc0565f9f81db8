"""A digest of the library code behind a stage, so that editing it reruns that stage."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[2]
_TYPES_ONLY = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)*", re.M)
_IMPORT = re.compile(r"^ *from (cpc[\w.]*) c?import (\([^)]*\)|.*)", re.M)


@cache
def code_digest(*entries: str) -> str:
    """Covers `entries`, each given as `module` or `module:function`, and their imports."""
    modules = list(dict.fromkeys(entry.split(":")[0] for entry in entries))
    for module in modules:
        modules += [name for name in _read(module)[1] if name not in modules]
    digests = (module.encode() + _read(module)[0] for module in sorted(modules))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """The digest of a module's own files, and the modules of cpc that it imports."""
    files = _files(module)
    contents = [file.read_bytes() for file in files]
    imports = dict[str, None]()
    for file, content in zip(files, contents, strict=True):
        if file.suffix in (".py", ".pyx", ".pxd"):
            text = _TYPES_ONLY.sub("", content.decode().replace("\r\n", "\n"))
            for parent, names in _IMPORT.findall(text):
                children = (f"{parent}.{name}" for name in re.findall(r"\b[a-z_]\w*", names))
                imports |= dict.fromkeys([parent, *(children if _path(parent).is_dir() else ())])
    return hashlib.sha256(b"".join(contents)).digest(), [name for name in imports if _files(name)]


def _path(module: str) -> Path:
    return PACKAGE.joinpath(*module.split(".")[1:])


@cache
def _files(module: str) -> list[Path]:
    path = _path(module)
    if path.with_suffix(".pyx").exists():
        # The built kernel counts too: between an edit and the next build it is what runs.
        built = path.parent.glob(f"{path.name}.*so")
        headers = (*path.parent.glob("*.h"), *path.parent.glob("*.pxd"))
        return [path.with_suffix(".pyx"), *sorted(headers), *sorted(built)]
    return [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.exists()]
