# Sourced by the other scripts. Defines $root, $venv, `provide` and its helpers.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
venv=$root/.venv

# Print the path of uv. Where there is none, install one inside .venv.
find_uv() {
  command -v uv && return
  local home=$venv/bootstrap
  if ! "$home/bin/uv" --version >/dev/null 2>&1; then
    python3 -m venv "$home" >&2 || {
      echo "Cannot make a virtual environment. Install Python 3.11 or later with its venv module." >&2
      return 1
    }
    "$home/bin/python" -m pip install --quiet --disable-pip-version-check "uv>=0.8" >&2 || return
  fi
  echo "$home/bin/uv"
}

# Make .venv, if possible with a Python that TensorFlow Quantum and constraints.txt serve, and
# otherwise with one that TensorFlow has wheels for. Failing both, uv downloads one.
make_venv() {
  local python
  python=$("$1" python find --system --no-project ">=3.11,<3.13" 2>/dev/null) ||
    python=$("$1" python find --system --no-project ">=3.13,<3.15" 2>/dev/null) ||
    python=3.12
  "$1" venv --quiet --seed --allow-existing --python "$python" "$venv"
}

# provide PART...: make sure that .venv holds each part, which is "base", a dependency group
# or an extra.
# A part is installed again only when the requirements change or the checkout moves.
provide() {
  local state part uv extras="" stamps=$venv/installed
  state=$({ echo "$root"; cat "$root/pyproject.toml" "$root/constraints.txt"; } | cksum)
  local missing=() options=(--python "$venv/bin/python")
  for part in "$@"; do
    [[ -x $venv/bin/python ]] && grep -qsxF "$state" "$stamps/$part" && continue
    [[ -x $venv/bin/python && ! $part =~ ^(dev|docs)$ ]] &&
      grep -qsxF "$state" "$stamps/all" && continue
    missing+=("$part")
    case $part in
      base) ;;
      dev | docs) options+=(--group "$part") ;;
      *) extras+=${extras:+,}$part ;;
    esac
  done
  ((${#missing[@]})) || return 0

  echo "Installing into $venv: ${missing[*]}. The first time takes a few minutes." >&2
  uv=$(find_uv) || return
  (
    cd "$root"
    [[ -x $venv/bin/python ]] || make_venv "$uv"
    # The pinned versions have no wheels for Python 3.13 and later, which get the newest releases.
    if "$venv/bin/python" -c "import sys; sys.exit(sys.version_info >= (3, 13))"; then
      options+=(--constraint constraints.txt)
    else
      options+=(--upgrade)
    fi
    # Without bytecode, TensorFlow and Cirq take three times as long to import.
    "$uv" pip install --quiet --compile-bytecode "${options[@]}" --editable ".${extras:+[$extras]}"
  ) >&2
  mkdir -p "$stamps"
  for part in "${missing[@]}"; do echo "$state" >"$stamps/$part"; done
}
