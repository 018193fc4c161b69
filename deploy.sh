#!/usr/bin/env bash
# Takes supabill to production with the settings in .env. docs/deploying.md has the details.
#
#   ./deploy.sh                  everything; safe to run again
#   ./deploy.sh publish-asset    only the functions named
#   ./deploy.sh --dry-run        print every step, and contact nothing
set -euo pipefail
cd "$(dirname "$0")"

# Also true when .venv is not there yet.
if [[ pyproject.toml -nt .venv/.local || functions/requirements.txt -nt .venv/.local ]]; then
  echo "Installing the supabill command into .venv" >&2
  make --silent .venv/.local
fi

exec .venv/bin/supabill deploy "$@"
