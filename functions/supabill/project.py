"""Where the migrations, the seed and main.py are: in a checkout, or inside the installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent.parent

MAIN = ROOT / "functions" / "main.py"
MIGRATIONS = ROOT / "supabase" / "migrations"
SEED = ROOT / "supabase" / "seed.sql"
WEB = PACKAGE / "web"


def migrations() -> dict[str, Path]:
    """By version, oldest first."""
    return {path.name.partition("_")[0]: path for path in sorted(MIGRATIONS.glob("*.sql"))}
