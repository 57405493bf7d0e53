# The programs that the manual's commands call. `hachure` is the real one, with small sizes and short budgets.

hachure() {
  echo "\$ hachure $*" >&2
  local words=() more=()
  while (($#)); do
    case "$1 ${2:-}" in
    "--size "*) words+=("$1" 160x120) && shift ;;
    "--sweep size="*) words+=("$1" size=48x36,64x48) && shift ;;
    "--budget "*) words+=("$1" 0) && shift ;;
    "--repeat "*) words+=("$1" 2) && shift ;;
    "--fps "*) words+=("$1" 1) && shift ;;
    *) words+=("$1") ;;
    esac
    shift
  done
  unless_given() { [[ " ${words[*]} " == *" $1 "* ]] || more+=("$@"); }

  local command=${words[0]} scene=${words[1]:-}
  # A result file is drawn as it was measured.
  [[ $command != figure || $scene != *.json ]] || command=
  case $command in
  render | dump | export | view | compile | bench | figure | tune | reproduce | contribute)
    unless_given --size 160x120
    # The reader's own files are small already.
    [[ $scene == *[./]* ]] || more+=(--set terrain.resolution=32)
    ;;&
  bench | figure | tune | reproduce | contribute) unless_given --budget 0 ;;&
  reproduce | contribute) unless_given --shard 1/999 ;;&
  contribute) unless_given --repeat 2 && more+=(stepped) ;;
  check) more+=(radix) ;;
  view) unless_given --frames 1 ;;
  render) [[ ${words[*]} != *.gif ]] || unless_given --fps 1 ;;
  esac
  "$BINARY" "${words[@]}" "${more[@]}"
}

./dev() {
  case "$*" in
  test*) ;;
  run) hachure reproduce --quick ;;
  "run "*) hachure "${@:2}" ;;
  *) return 2 ;;
  esac
}

# The benchmark scripts take minutes, so this only checks that they exist and have these flags.
python3() {
  echo "\$ python3 $*" >&2
  [[ -f $ROOT/$1 ]]
  local word
  for word in "${@:2}"; do
    [[ $word != --* ]] || grep -q -e "\"$word\"" "$ROOT/$1" "$ROOT/benches/records.py"
  done
}

cargo() { :; }
pip() { :; }
maturin() { :; }
MESA_25=
