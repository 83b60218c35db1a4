"""What a run of the benchmark was asked to do, and where it keeps its files."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
SCRATCH = ROOT / "target" / "peers"
DEFAULT_ACCURACY = 1e-6


@dataclass(frozen=True)
class Settings:
    binary: Path
    tolerance: float
    repeats: int
    limit: float
    peers: list[str]
    reuse_peers: bool
    small: bool
    sets: Path | None
    sdplib: Path | None
    cblib: Path | None
