#!/bin/sh
# Publish a generated log to an existing topic: demo.sh kafka://HOST:PORT/TOPIC SPEED [FLAGS OF GENERATE]
# It goes on after the topic's latest event, as beginning again would make every event late.
set -eu
topic=$1 speed=$2
shift 2
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

if said=$(timereach query "$topic" --out "$folder/published.csv" 2>&1); then
    next=$(awk -F, 'NR > 1 && $3 >= n { n = $3 + 1 } END { print n + 0 }' "$folder/published.csv")
else
    case $said in
        *"There are no events"*) next=0 ;;
        *) echo "$said" >&2; exit 1 ;; # a lost broker is not an empty topic
    esac
fi
timereach generate "$@" | awk -F, -v n="$next" 'NR == 1 || $3 >= n' > "$folder/rest.csv"
if [ "$(wc -l < "$folder/rest.csv")" -le 1 ]; then
    echo "The whole demo log is published. To begin again: docker compose down --volumes" >&2
    exit
fi
timereach produce - "$topic" --speed "$speed" < "$folder/rest.csv"
