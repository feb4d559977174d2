#!/bin/sh
# Run the kernels' tests and the fuzz targets under AddressSanitizer. Needs Linux and GCC.
# Usage: scripts/sanitize.sh [FOLDER]. The build goes in FOLDER, so the project's own is untouched.
set -eu
cd "$(dirname "$0")/.."
python=${PYTHON:-python}
copy=${1:-build/sanitized}

mkdir -p "$copy"
tar -c --exclude='*.so' --exclude=__pycache__ spacy_seqrules tests assets/starter \
    setup.py setup.cfg pyproject.toml README.md LICENSE | tar -x -C "$copy"
cd "$copy"
CC=gcc CFLAGS="-fsanitize=address -fno-omit-frame-pointer" "$python" setup.py -q build_ext --inplace

# Python is not built with the sanitizer, so its library must load first. With it goes C++'s, whose
# exceptions it intercepts. Python's own allocator would hide overruns of small blocks.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)"
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:hard_rss_limit_mb=4000
export LD_PRELOAD PYTHONMALLOC=malloc PYTHONPATH="$PWD"
unset SEQRULES_CORPORA
# pytest would swallow the report if it captured file descriptors.
"$python" -m pytest -q --capture=sys \
    tests/crf tests/features tests/rules tests/extraction tests/allis tests/rdr \
    tests/pipeline/annotations/test_single_doc.py tests/pipeline/components/test_pretrained.py \
    tests/sklearn --ignore tests/features/pretrained
"$python" -m tests.fuzz --blind --seconds "${FUZZ_SECONDS:-60}" rules imports models
