"""`serve.py FOLDER chromium|firefox webgpu|webgl2` serves a folder on loopback, opens it in a browser,
and exits with the page's verdict."""

import functools
import http.server
import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading

TIME_LIMIT = 600
verdicts = queue.Queue()


def mean_colors(video):
    """What ffmpeg finds on show in each tenth of a second, as three bytes. Nothing, if it finds a fault."""
    with tempfile.NamedTemporaryFile(suffix=".mp4") as file:
        file.write(video)
        file.flush()
        filters = "fps=10,scale=flags=accurate_rnd+full_chroma_int,format=gbrp,scale=1:1:flags=area"
        command = ["ffmpeg", "-v", "error", "-i", file.name, "-vf", filters, "-pix_fmt", "rgb24", "-f", "rawvideo", "-"]
        decoded = subprocess.run(command, capture_output=True, check=False)
    sys.stderr.buffer.write(decoded.stderr)
    return b"" if decoded.stderr else decoded.stdout


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.end_headers()
        if self.path == "/decode":
            self.wfile.write(mean_colors(body))
        else:
            verdicts.put((self.path == "/passed", body.decode()))

    def log_message(self, *_):
        pass


def chromium(profile):
    flags = "--headless --enable-unsafe-webgpu --use-webgpu-adapter=swiftshader --no-first-run --disable-quic"
    flags += " --use-angle=swiftshader --enable-unsafe-swiftshader"
    flags += " --disable-background-networking --disable-component-update --disable-sync"
    # Chromium does not start as root with its sandbox on.
    flags += " --no-sandbox" if os.geteuid() == 0 else ""
    return ["chromium", *flags.split(), f"--user-data-dir={profile}"]


def firefox(profile):
    preferences = {
        "webgl.force-enabled": True,
        # It reaches nothing but the page: no name resolves, and its own services are off.
        "network.dns.disabled": True,
        "network.captive-portal-service.enabled": False,
        "network.connectivity-service.enabled": False,
        "datareporting.policy.dataSubmissionEnabled": False,
        "browser.aboutwelcome.enabled": False,
    }
    with open(os.path.join(profile, "user.js"), "w", encoding="utf-8") as file:
        file.writelines(f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items())
    # Headless, it has no WebGL.
    return ["xvfb-run", "--auto-servernum", "firefox-esr", "--no-remote", "--profile", profile]


folder, browser_name, api = sys.argv[1:]
server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder))
threading.Thread(target=server.serve_forever, daemon=True).start()

with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
    start = {"chromium": chromium, "firefox": firefox}[browser_name]
    command = [*start(profile), f"http://127.0.0.1:{server.server_port}/?{api}"]
    browser = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)
    try:
        passed, report = verdicts.get(timeout=TIME_LIMIT)
    except queue.Empty:
        passed, report = False, f"the page gave no verdict in {TIME_LIMIT} s"
    finally:
        os.killpg(browser.pid, signal.SIGKILL)
        browser.wait()

print(report)
sys.exit(0 if passed else 1)
