"""Serves a folder on loopback, opens it in headless Chromium, and exits with the page's verdict."""

import functools
import http.server
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading

TIME_LIMIT = 600
verdicts = queue.Queue()


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_POST(self):
        text = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.send_response(204)
        self.end_headers()
        verdicts.put((self.path == "/passed", text))

    def log_message(self, *_):
        pass


server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=sys.argv[1]))
threading.Thread(target=server.serve_forever, daemon=True).start()

with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
    flags = "--headless --enable-unsafe-webgpu --use-webgpu-adapter=swiftshader --no-first-run --disable-quic"
    flags += " --disable-background-networking --disable-component-update --disable-sync"
    # Chromium does not start as root with its sandbox on.
    flags += " --no-sandbox" if os.geteuid() == 0 else ""
    command = ["chromium", *flags.split(), f"--user-data-dir={profile}", f"http://127.0.0.1:{server.server_port}/"]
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
