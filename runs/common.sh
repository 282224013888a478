# shellcheck shell=bash
# What runs/quickstart, runs/check and .ci/run share. They source it from the top of the checkout.

preset=${CALOR_PRESET:-default}
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# A conda environment that has PETSc brings all else too.
conda_prefix=
[[ -n ${PETSC_DIR:-} || ! -e ${CONDA_PREFIX:-/none}/lib/pkgconfig/PETSc.pc ]] || conda_prefix=$CONDA_PREFIX

# Prints the packages of the given groups that are not installed. With PETSC_DIR, PETSc brings MPI and HDF5 along.
missing_packages() {
  local group package
  while read -r group package; do
    [[ " $* " == *" $group "* ]] || continue
    [[ -n ${PETSC_DIR:-} && $package =~ petsc|slepc|openmpi ]] && continue
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) =~ ^installed ]] || echo "$package"
  done <runs/packages.txt
}

install_packages() {
  if [[ -n $conda_prefix ]]; then
    echo "Building in the conda environment $conda_prefix, so nothing is installed."
    return
  fi
  if ! command -v apt-get >/dev/null; then
    echo "This system has no apt-get, so nothing is installed; docs/dependencies.md lists what calor needs."
    return
  fi
  local missing as_root=()
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Going on without these packages, which only root can install: ${missing[*]}"
      return
    fi
    as_root=(sudo)
  fi
  echo "Installing with ${as_root[*]:+sudo }apt-get: ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Whether the folder is configured, with another value for a variable than the one given.
differs() {
  [[ -e $folder/CMakeCache.txt && $(sed -n "s/^$1:[A-Z]*=//p" "$folder/CMakeCache.txt") != "$2" ]]
}

# Sets `folder`; the argument is ON for the tests. It is the preset's, unless that holds a build on other libraries, or
# one for use, which must not get the tests' assertions.
choose_folder() {
  folder=build
  [[ $preset == default || $preset == ci ]] || folder=build-$preset
  if differs CALOR_CONDA_PREFIX "$conda_prefix"; then
    if [[ -n $conda_prefix ]]; then folder+=-conda; else folder+=-system; fi
  fi
  if [[ $1 == ON ]] && differs CALOR_ASSERTIONS ON && [[ $preset == default || $preset == ci ]]; then
    folder+=-check
  fi
  if differs CALOR_CONDA_PREFIX "$conda_prefix"; then
    echo "$folder was built on other libraries than these; remove it first." >&2
    return 1
  fi
}

# The argument is ON to build the tests too, and to check assertions.
build() {
  choose_folder "$1"
  if command -v ninja >/dev/null; then export CMAKE_GENERATOR=${CMAKE_GENERATOR:-Ninja}; fi
  cmake --preset "$preset" -B "$folder" -DBUILD_TESTING="$1" -DCALOR_ASSERTIONS="$1" --log-level=WARNING >/dev/null
  cmake --build "$folder" --parallel "$jobs"
}

solve_example() {
  local example=options/examples/quickstart.opts
  echo "\$ $folder/calor -options_file $example -output $folder/quickstart.h5 -print_field"
  ASAN_OPTIONS=detect_leaks=0 "$folder/calor" -options_file "$example" -output "$folder/quickstart.h5" -print_field
}
