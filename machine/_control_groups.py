"""Linux's control groups, through which containers, Slurm and systemd limit a process.

joblib and Dask read only the topmost group, and so miss the limit of a job on a shared machine.
"""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def words_in(path: Path) -> list[str]:
    """The words of a file, or none if this system lacks it."""
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def group_folders(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of all groups above it, whose limits bind it too.

    `controller` is "memory" or "cpu". Version 1 has a tree for each, and version 2 has one tree.
    """
    own = _own_groups()
    for tree, top, folder in _mounts(controller):
        group = own.get(tree, top)
        # A container sees only its own part of the tree.
        inside = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for level in (inside, *inside.parents):
            yield _ROOT / folder.lstrip("/") / level


def _own_groups() -> dict[str, PurePosixPath]:
    """This process's group in each controller's tree. The tree of version 2 has the name ""."""
    groups: dict[str, PurePosixPath] = {}
    for line in _text(_ROOT / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), PurePosixPath(group))
    return groups


def _mounts(controller: str) -> list[tuple[str, PurePosixPath, str]]:
    """Each tree's name, its topmost visible group, and that group's folder."""
    mounts = []
    for line in _text(_ROOT / "proc/self/mountinfo").splitlines():
        place, _, file_system = line.partition(" - ")
        kind = file_system.partition(" ")[0]
        options = file_system.rpartition(" ")[2]
        top, folder = place.split(" ")[3:5]
        if kind == "cgroup2":
            mounts.append(("", PurePosixPath(top), folder))
        elif kind == "cgroup" and controller in options.split(","):
            mounts.append((controller, PurePosixPath(top), folder))
    usual = [
        ("", PurePosixPath("/"), "/sys/fs/cgroup"),
        (controller, PurePosixPath("/"), f"/sys/fs/cgroup/{controller}"),
    ]
    return mounts or usual
