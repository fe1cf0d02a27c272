"""Free space where the gateway writes. Everything here blocks."""

import shutil
from pathlib import Path

from gateway.config.model import Config

MB = 1024 * 1024


def written_folders(config: Config) -> list[Path]:
    return [folder for folder in (config.gateway.state_dir, config.intake.spool) if folder]


def nearest_existing(folder: Path) -> Path:
    return next(filter(Path.exists, (folder, *folder.absolute().parents)))


def free_bytes(folder: Path) -> int:
    """What an unprivileged user may still write there, or where it would be made."""
    return shutil.disk_usage(nearest_existing(folder)).free
