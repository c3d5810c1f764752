#!/bin/sh
# Deposit a folder, change it, release it, cite it, export it, lose the store, and get the same history back.
# Usage: demo.sh OUTPUT_FOLDER
set -eu
examples=$(cd "$(dirname "$0")" && pwd)
output=${1:?name a folder for the output}

# Only a folder that an earlier run made is cleared.
if [ -e "$output/.made-by-demo" ]; then rm -rf "$output"; fi
mkdir "$output"
cd "$output"
touch .made-by-demo
cp -R "$examples/diary" diary
export GITREPO_STORE=store GITREPO_AUTHOR="Demo archive"

step() { printf '\n== %s\n' "$1"; }
run() { printf '$ gitrepo %s\n' "$*"; gitrepo "$@"; }
refs() { git --git-dir "$(gitrepo path --store "$1" demo:1)" for-each-ref; }
same_refs() {
    refs "$1" | cmp - refs.txt
    echo "Every git ref in $1 is identical to the original."
}

step "Put a folder into a new store, and publish it"
run init store --name "Demo archive"
run create diary --title "Glacier survey diary" --set dc.creator="Survey office" --set dc.date=1911 -m "First deposit"
run tag-release demo:1 -m "First edition"

step "Change it, and publish again"
run checkout demo:1 work
echo "Stake C was found lying on the ice." >> work/pages/02.txt
run commit work -m "Transcribe the margin of page 2"
run diff demo:1
run tag-release demo:1 -m "Second edition"
run log demo:1

step "Cite it: a revision's handle means the same for ever"
run cite demo:1:r1
run resolve hdl:123456789/1.1
run resolve hdl:123456789/1

step "Export it with its whole history, and back the store up"
run export demo:1 --format foxml -o diary.foxml.xml
run export demo:1 --format mets -o diary.mets.zip
run export demo:1 --format aip -o diary.aip.zip
run backup backup
refs store > refs.txt

step "Lose the store"
rm -rf store work

step "Get the history back from the one FOXML file"
run init from-foxml
run import --store from-foxml diary.foxml.xml
same_refs from-foxml

step "Get the whole store back from the backup"
run restore backup
run verify
run resolve hdl:123456789/1.1
same_refs store

printf '\nThe stores and packages are in %s. To see the web site, run:\n  %s serve --store %s/store\n' \
    "$output" "$(command -v gitrepo)" "$output"
