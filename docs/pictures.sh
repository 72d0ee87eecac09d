#!/bin/sh
# Redraws every picture in assets/. `make pictures` runs it.
set -eu
cd "$(dirname "$0")/.."

picture() {
  name=$1 size=$2
  shift 2
  python -m viewer render "$@" --resolution "$size" -o "assets/$name"
}

picture dance.webp 640x360 dance --style blobby --fps 16
picture blobby.png 640x420 dance --frame 1 --style blobby
picture overlays.png 640x420 follow_path --time 1.3 --overlay paths,trails,onion
picture lookat.jpg 640x360 lookat --frame 92
picture follow_path.jpg 640x360 follow_path --frame 22 --overlay paths
picture blend.jpg 640x360 blend --frame 38
picture bones.jpg 640x360 bones --frame 70
picture crowd.jpg 640x360 crowd
python -m docs.array_pictures
python -m tests.app.screenshot # drives the real window under Xvfb
python -m docs.skin_picture
python -m docs.mismatch_picture
