// What recording.rs needs of the page, and a check of the MP4s that the library makes without ffmpeg.

const FPS = 10;
const colorOf = (nth) => [30 + 5 * nth, 200 - 4 * nth, 60];
const configure = globalThis.VideoEncoder?.prototype.configure;

globalThis.breakEncoders = (prefix) => {
  if (prefix === undefined) return void delete globalThis.VideoEncoder;
  VideoEncoder.prototype.configure = function (config) {
    configure.call(this, config.codec.startsWith(prefix) ? { ...config, codec: "unknown" } : config);
  };
};

// Chromium converts to blue with a factor that is 5% too small.
const TOLERANCE = [3, 3, 9];

const isNear = (got, nth) => colorOf(nth).every((code, channel) => Math.abs(code - got[channel]) <= TOLERANCE[channel]);

function expect(got, nth, what) {
  if (!isNear(got, nth)) throw new Error(`${what} is ${got}, and not ${colorOf(nth)}`);
}

// Seeks back and forth in the file, and then plays it to its end.
async function play(file, shown) {
  const video = Object.assign(document.createElement("video"), { muted: true });
  const event = (name) =>
    new Promise((resolve, reject) => {
      video.addEventListener(name, resolve, { once: true });
      video.onerror = () => reject(new Error(video.error.message));
    });
  video.src = URL.createObjectURL(new Blob([file], { type: "video/mp4" }));
  await event("loadeddata");
  if (Math.abs(video.duration - shown.length / FPS) > 0.002) throw new Error(`it lasts ${video.duration} s`);
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const color = () => {
    canvas.drawImage(video, 0, 0, 1, 1);
    return canvas.getImageData(0, 0, 1, 1).data;
  };
  for (const place of [33, 4, 21, shown.length - 2]) {
    video.currentTime = (place + 0.5) / FPS;
    await event("seeked");
    // The picture may follow that event, and a headless browser does not always tell when.
    for (let tries = 0; tries < 400 && !isNear(color(), shown[place]); tries++) {
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    expect(color(), shown[place], `in the browser, place ${place}`);
  }
  await Promise.all([event("ended"), video.play()]);
}

globalThis.checkVideo = async (file, shown) => {
  const decoded = new Uint8Array(await (await fetch("/decode", { method: "POST", body: file })).arrayBuffer());
  if (decoded.length !== 3 * shown.length) throw new Error(`ffmpeg finds ${decoded.length / 3} frames`);
  shown.forEach((nth, place) => expect(decoded.subarray(3 * place, 3 * place + 3), nth, `for ffmpeg, place ${place}`));
  await play(file, shown);
};

// A test of the suite has recorded these frames in process: one file is finished, and one was left in fragments.
export async function playNativeFiles() {
  for (const name of ["finished.mp4", "unfinished.mp4"]) {
    const file = await (await fetch(name)).arrayBuffer();
    await play(file, [...Array(40).keys()]).catch((error) => Promise.reject(new Error(`${name}: ${error.message}`)));
  }
}
