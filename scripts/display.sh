# Sourced, after common.sh, by the scripts that drive a real window.

# under_xvfb: starts the script again on a display of its own, with the argument --inside.
under_xvfb() {
    need "The test needs a display, keys, a driver and ffmpeg" xvfb xauth xdotool libxkbcommon-x11-0 libxcursor1 \
        libxi6 mesa-vulkan-drivers libvulkan1 ffmpeg
    xvfb-run --auto-servernum --server-args "-screen 0 1400x1024x24" "$script" --inside
}
script=$(realpath "$0")

# start FOLDER TITLE COMMAND...: runs a program in a new folder, where it prints to `log`, and sets `window`.
start() {
    rm -rf "$1" && mkdir -p "$1" && cd "$1"
    xdotool mousemove 1399 1023
    "${@:3}" >log 2>&1 &
    program=$!
    trap 'kill $program 2>/dev/null || true' EXIT
    window=$(timeout 120 xdotool search --sync --onlyvisible --name "$2")
    xdotool windowfocus --sync "$window"
}

await() {
    local deadline=$((SECONDS + 180))
    until "$@"; do
        [ $SECONDS -lt $deadline ] || { echo "this never held: $*" >&2 && cat log >&2 && exit 1; }
        sleep 0.1
    done
}

# pixels FILE [FILTER]: a digest of a picture.
pixels() { ffmpeg -v error -i "$1" -vf "${2:-null}" -pix_fmt rgb24 -f md5 -; }

# grab FILE: the X server's picture of the window.
grab() { ffmpeg -v error -y -f x11grab -draw_mouse 0 -window_id "$window" -i "$DISPLAY" -frames:v 1 "$1"; }

# shows PICTURE FILE [FILTER]: whether the window, or a part of it, equals a picture. Its grab is kept in FILE.
shows() { grab "$2" && [ "$(pixels "$2" "${3:-null}")" = "$(pixels "$1")" ]; }

resize() { xdotool windowsize --sync "$window" "$1" "$2" && sleep 1; }

# is_video FILE WIDTH HEIGHT SECONDS: whether it is H.264 of that size, and at least that long.
is_video() {
    local found
    found=$(ffprobe -v error -show_entries stream=codec_name,width,height:format=duration -of csv=p=0 "$1" | xargs)
    echo "$1: $found"
    [[ $found =~ ^h264,$2,$3\ ([0-9]+)\. ]] && [ "${BASH_REMATCH[1]}" -ge "$4" ]
}
